import { expect, test } from 'vitest'
import { readMessage } from '../../../node/message/reader.ts'
import { MailServer } from '../../support/milter.ts'
import { runNode } from '../../support/processes.ts'
import { writeNodes } from '../../support/testnet.ts'
import { FORGER, GUEST, note, startIsps, textOf } from './support.ts'

async function pair(atB = {}) {
  const isps = await startIsps({ a: {}, b: { trust: { learn: true }, ...atB } })
  const { a, b } = isps
  await a.addBonds(6)
  const deliver = async (...to) => b.pass(await a.send({ to }), FORGER)
  const say = async (verdict, copy, user, more = '&reports=deliveries') =>
    (await b.say(verdict, copy, `mailbox=${user}${more}`)).results
  const report = (copy, ...users) =>
    Promise.all(users.map((user) => b.say('delivered', copy, `mailbox=${user}`)))
  const standing = async (recipient) =>
    (await b.node.trust.lists.lookUp({ recipient, sender: a.user }))?.standing
  return { ...isps, deliver, say, report, standing }
}

const paid = (recipient) => [{ recipient, postage: 'bond' }]
const NOTHING = [{ postage: null }]

test('an alias beside another recipient is traced by what the mailbox server reported', async () => {
  const { deliver, say, report, standing } = await pair()
  const copy = await deliver('cy@b.test', 'sales@b.test')
  await report(copy, 'cy', 'bob')
  expect(await say('spam', copy, 'eve')).toMatchObject(NOTHING)
  expect(await say('spam', copy, 'bob')).toMatchObject(paid('sales@b.test'))
  expect(await Promise.all(['sales', 'bob', 'cy'].map((name) => standing(`${name}@b.test`)))).toEqual([
    'blocked',
    'blocked',
    undefined,
  ])
  await say('ok', copy, 'bob')
  expect(await standing('sales@b.test')).toBe('wanted')
})

test('where aliases cannot be told apart, each complaint costs one bond and changes no list but its own', async () => {
  const { a, deliver, say, standing } = await pair()
  const copy = await deliver('sales@b.test', 'info@b.test')
  for (const user of ['bob', 'bob', 'cy'])
    expect(await say('spam', copy, user, '')).toMatchObject([{ postage: 'bond' }])
  await expect.poll(() => a.balance()).toMatchObject({ revoked: 2 })
  expect([await standing('sales@b.test'), await standing('info@b.test')]).toEqual([undefined, undefined])
})

test('a user can neither lift a block nor earn trust for another, even with their copy', async () => {
  const { a, b, deliver, say, standing } = await pair()
  await b.trust(a.user, 'blocked', 'bob@b.test')
  const sent = await a.send({ to: ['bob@b.test'] })
  const copy = await b.pass(sent, FORGER)
  for (const [shown, more] of [
    [sent, ''],
    [sent, undefined],
    [copy, undefined],
  ])
    for (const verdict of ['spam', 'ok'])
      expect(await say(verdict, shown, 'eve', more)).toMatchObject(NOTHING)
  for (const verdict of ['spam', 'ok']) await say(verdict, copy, 'eve', '')
  expect(await standing('bob@b.test')).toBe('blocked')
  expect((await deliver('bob@b.test')).isJunk).toBe(true)
})

test("unpaid mail blocks for an alias only on a report, and a colleague's mail to outsiders gives them no say", async () => {
  const { b, say, report } = await pair()
  const standing = async (recipient, sender) =>
    (await b.node.trust.lists.lookUp({ recipient, sender }))?.standing
  const copy = await b.pass(note({ to: ['sales+x@b.test'] }))
  expect(copy.fields).toContainEqual(['POE-Delivery', expect.stringMatching(/; for=sales@b\.test$/)])
  await say('spam', copy, 'eve')
  expect(await standing('sales@b.test', GUEST)).toBe(undefined)
  await report(copy, 'bob')
  await say('spam', copy, 'bob')
  expect(await standing('sales@b.test', GUEST)).toBe('blocked')

  await say('spam', await b.send({ to: ['cy@b.test', 'eve@e.test'] }), 'eve', '')
  expect(await standing('cy@b.test', b.user)).toBe(undefined)
})

test('a block holds for every +detail of the mailbox, whichever it was made on', async () => {
  const { deliver, say } = await pair()
  await say('spam', await deliver('bob+shop@b.test'), 'bob')
  for (const to of ['bob@b.test', 'Bob+x@b.test']) expect((await deliver(to)).isJunk).toBe(true)
  expect((await deliver('cy@b.test')).isJunk).toBe(false)
})

test('uploading a message lifts a block only if the message had been in Junk', async () => {
  const { deliver, say, standing } = await pair()
  const [kept, junked] = [await deliver('bob@b.test'), await deliver('bob@b.test')]
  await say('spam', junked, 'bob')
  expect(await say('ok', kept, 'bob', '&by=upload')).toMatchObject([{ reason: 'no-complaint' }])
  expect(await standing('bob@b.test')).toBe('blocked')
  await say('ok', junked, 'bob', '&by=upload')
  expect(await standing('bob@b.test')).toBe('wanted')
})

test('nothing that a sender does beforehand hides a delivery, with its reference or without', async () => {
  const { a, b, say } = await pair({ policy: { none: 'reject' } })
  for (const keepsReference of [true, false]) {
    const text = note({ from: a.user, to: ['bob+x@b.test'], body: `Buy ${keepsReference}\r\n` })
    const unpaid = await readMessage([Buffer.from(textOf(text))], { recipients: ['bob@b.test'] })
    await Promise.all(Array.from({ length: 510 }, () => b.node.filter.handle(unpaid)))
    const sent = await a.pass({ ...text, login: 'user' })
    const copy = await b.pass(sent, FORGER)
    expect(await say('spam', keepsReference ? copy : sent, 'bob')).toMatchObject(paid('bob+x@b.test'))
  }
})

test('mail that was answered for is revocable and recallable after kill -9', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await a.start()
  await a.addBonds(1)
  const sent = await (await MailServer.visit(a.listeners.milter)).pass(
    note({ from: a.user, to: ['sales@b.test'], login: 'user' }),
  )
  const running = await runNode(b.dir)
  const copy = await (await MailServer.visit(b.listeners.milter)).pass(sent)
  await running.kill('SIGKILL')
  await b.start()
  expect(await b.node.history.find('origin', a.key)).toHaveLength(1)
  expect(
    (await b.call('/v1/mail/spam?mailbox=bob', { body: textOf({ ...copy, body: 'Recoded' }) })).results,
  ).toMatchObject(paid('sales@b.test'))
})
