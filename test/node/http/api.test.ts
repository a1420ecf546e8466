import { cpSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { SavedMessage } from '../../../cli/saved-message.ts'
import { scratchFolder } from '../../support/cli.ts'
import { sampleMessages } from '../../support/needs.ts'
import { smallDisk } from '../../support/small-disk.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'

async function bond(isp, to, message) {
  const { fields, results } = await isp.call(`/v1/mail/bond?to=${to}`, { body: message })
  const added = fields.map(({ name, value }) => `${name}: ${value}\n`).join('')
  return { ...results[0], body: Buffer.concat([Buffer.from(added), Buffer.from(message)]) }
}

const check = async (isp, { body }) => (await isp.call(`/v1/mail/check?to=${isp.user}`, { body })).results[0]

test('the admin API answers nobody without the token, and the public listener has none of its routes', async () => {
  const [a] = await startNodes(['a.test'])
  for (const authorization of ['', 'Bearer wrong', 'Basic dXNlcjpwYXNz']) {
    for (const route of ['/v1/status', '/v1/missing', '/%761/status']) {
      expect(await a.call(route, { headers: { authorization } })).toMatchObject({
        status: 401,
        error: { reason: 'unauthorized' },
      })
    }
  }
  expect(await a.call('/v1/status')).toMatchObject({ status: 200, domain: 'a.test' })
  expect((await fetch(`http://${a.listeners.public}/v1/status`)).status).toBe(404)
})

test('a bad request gets a named reason', async () => {
  const [a] = await startNodes(['a.test'])
  const cases = [
    ['/v1/wallet', {}, 400, 'malformed'],
    ['/v1/wallet?address=nobody', {}, 422, 'malformed'],
    ['/v1/order?for=user@b.test', {}, 422, 'not-our-sender'],
    ['/v1/mail/check', { body: 'From: a@b.test' }, 400, 'malformed'],
    [
      '/v1/stamps',
      { body: '{"stamps": [', headers: { 'content-type': 'application/json' } },
      400,
      'malformed',
    ],
    ['/v1/stamps', { json: { stamps: Array(1001).fill('') } }, 400, 'malformed'],
    ['/v1/stamps', { json: { stamps: ['x'.repeat(1024 * 1024)] } }, 413, 'over-limit'],
    ['/v2/status', {}, 404, 'not-found'],
  ]
  for (const [route, init, status, reason] of cases) {
    expect(await a.call(route, init), route).toMatchObject({
      status,
      error: { reason, detail: expect.any(String) },
    })
  }
})

test('a message may have 1,000 recipients, and with more goes on without postage', async () => {
  const [a] = await startNodes(['a.test'])
  const reasonWith = async (count) => {
    const query = Array.from({ length: count }, (_, n) => `to=user${n}@a.test`).join('&')
    return (await a.call(`/v1/mail/check?${query}`, { body: 'From: x@b.test\n\n' })).results.at(-1)
  }
  expect(await reasonWith(1000)).toMatchObject({ result: 'none', reason: null })
  expect(await reasonWith(1001)).toMatchObject({ result: 'none', reason: 'over-limit' })
})

test('every public sample, sent by one of our users, is bonded and passes with each of its bytes kept', async (context) => {
  const samples = sampleMessages(context)
  const [a, b] = await startNodes(['a.test', 'b.test'])
  await a.addBonds(samples.length)
  for (const sample of samples) {
    const original = readFileSync(sample, 'latin1').replace(/^From[ \t]*:/gim, 'Was-From:')
    const file = Buffer.from(
      original.replace(/^(From .*\n)?/, `$1From: ${a.user}\nMessage-ID: <${sample}>\n`),
      'latin1',
    )
    const saved = await SavedMessage.open(
      (async function* () {
        yield file
      })(),
    )
    const kept = []
    const { fields } = await a.call(`/v1/mail/bond?to=${b.user}`, {
      body: saved.asSent(kept),
      duplex: 'half',
    })
    const bonded = Buffer.concat(saved.withFields(fields, kept)).toString('latin1')
    expect(bonded.replace(/^POE-Bond: .*(?:\r?\n\t.*)*\r?\n/m, ''), sample).toBe(file.toString('latin1'))
    expect(
      await check(b, { body: Buffer.from(bonded.replace(/^From .*\r?\n/, ''), 'latin1') }),
      sample,
    ).toMatchObject({ result: 'pass' })
  }
})

test('on a full disk mail leaves unbonded and arrives as a temperror, and both mend by themselves', async (context) => {
  const folder = scratchFolder()
  const disk = smallDisk(context, folder)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  cpSync(a.dir, folder, { recursive: true })
  a.dir = folder
  await Promise.all([a.start(), b.start()])
  await Promise.all([a.addBonds(10), b.addBonds(1)])
  const inbound = await bond(b, a.user, `From: ${b.user}\n\n`)
  let sent = 0
  const send = () => bond(a, b.user, `From: ${a.user}\n\n${sent++}`)

  disk.fill()
  // The last page of the store's log still has room for a write or two.
  await expect.poll(send).toMatchObject({ postage: null, reason: 'storage' })
  expect(await check(a, inbound)).toMatchObject({ result: 'temperror', reason: 'storage' })

  disk.empty()
  expect(await check(a, inbound)).toMatchObject({ result: 'pass' })
  expect(await check(b, await send())).toMatchObject({ result: 'pass' })
})
