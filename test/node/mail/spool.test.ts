import { expect, test } from 'vitest'
import { HOUR } from '../../../base/time.ts'
import { FORGER, gistOf, note, startIsps } from './support.ts'

/** A copy that the sink has received, as a mail server would show it to a milter. */
function again({ to, text }, more = {}) {
  const [, head, body] = /^(.*?)\r\n\r\n(.*)$/s.exec(text)
  const fields = head
    .split(/\r\n(?!\s)/)
    .map((field) => /^(.*?): (.*)$/s.exec(field.replaceAll('\r', '')).slice(1))
  return { from: 'user@a.test', to, fields, body, ...more }
}

test('everyone on a long list gets a passing bond, whether in the message or in a copy', async () => {
  const { a, b } = await startIsps({ a: {}, b: {} })
  await a.addBonds(53)
  const sent = await a.send({ to: Array.from({ length: 53 }, (_, n) => `user${n}@b.test`) })
  expect([sent.to.length, sent.pledges.length]).toEqual([50, 50])
  const results = [await b.pass(sent)]
  for (const copy of await a.handedBack()) results.push(await b.pass(again(copy)))
  expect(results.map(gistOf).join(', ').split(', ')).toEqual(Array(53).fill('pass bond'))
})

test('a message that is submitted again makes no second copy and uses no second bond', async () => {
  const { a } = await startIsps({ a: {}, b: {} })
  await a.addBonds(4)
  for (const _ of [1, 2]) {
    await a.send({ to: ['user@b.test', 'hidden@b.test'], named: ['user@b.test'], id: 'same' })
    expect(await a.handedBack()).toMatchObject([{ to: ['hidden@b.test'] }])
  }
  expect(await a.balance()).toMatchObject({ free: 2 })
})

test('a copy comes back byte for byte, with 8-bit headers, dots, a long body and an international address', async () => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' } } })
  const body = `.\r\n..x\r\n${`.${'y'.repeat(75)}\r\n`.repeat(30_000)}`
  await b.pass(
    note({ to: ['用户@b.test'], named: ['x@b.test'], more: [['Subject', 'caf\xe9\n\t\xff']], body }),
    FORGER,
  )
  await b.after(72 * HOUR)
  const [{ to, text }] = await b.handedBack()
  expect(to).toEqual(['用户@b.test'])
  expect(text.endsWith(`Subject: caf\xe9\r\n\t\xff\r\n\r\n${body}`)).toBe(true)
})

test('a copy is left alone on its way back, even if a filter has edited it, and nobody can pose as one', async () => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' } } })
  await b.pass(note({ more: [['Authentication-Results', 'mx.example; x-poebond=pass']] }), FORGER)
  const passed = []
  b.sink.beforeAnswering = async (copy) => {
    const guessed = { ...copy, text: copy.text.replace(/\(\w{16}\)/, `(${'0'.repeat(16)})`) }
    const shown = [
      again(copy),
      again(copy, { body: 'Scanned.\r\n' }),
      again(copy, { to: ['other@b.test'] }),
      again(guessed, { body: 'Buy.\r\n' }),
    ]
    for (const one of shown) passed.push(await b.pass(one, FORGER))
  }
  await b.after(72 * HOUR)
  const [copy] = await b.handedBack()
  expect(gistOf(copy)).toBe('none')
  expect(passed).toMatchObject([again(copy), { to: [b.user] }, { to: [] }, { to: [] }])

  for (const body of ['Hello.\r\n', 'Buy now.\r\n'])
    expect(await b.pass(again(copy, { body }), FORGER)).toMatchObject({ to: [] })
})

test('a copy that the mail server refuses is kept, through a restart, until it is taken', async () => {
  const { a } = await startIsps({ a: {}, b: {} })
  await a.addBonds(2)
  a.sink.refusal = { responseCode: 550, message: 'Not today' }
  await a.send({ to: ['user@b.test', 'hidden@b.test'], named: ['user@b.test'] })
  await expect
    .poll(a.copies)
    .toMatchObject([{ state: 'ready', lastError: expect.stringContaining('Not today') }])
  await a.stop().then(() => a.start())
  a.sink.refusal = undefined
  await a.after(60)
  expect(await a.handedBack()).toMatchObject([
    { to: ['hidden@b.test'], text: expect.stringContaining('POE-Bond') },
  ])
  expect(await a.balance()).toMatchObject({ inUse: 2 })
})

test('when the spool is full, mail is marked instead of held', async () => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' }, spool: { max_megabytes: 1 } } })
  const body = `${'x'.repeat(98)}\r\n`.repeat(6000)
  expect((await b.pass(note({ body }), FORGER)).to).toEqual([])
  const second = await b.pass(note({ body }), FORGER)
  expect([second.to, gistOf(second)]).toEqual([[b.user], 'none'])
  await b.hasLogged({ message: 'copies not spooled' })
})
