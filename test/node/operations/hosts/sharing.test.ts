import { expect, test } from 'vitest'
import { cheat, write } from '../../../../cli/commands/demo/isps.ts'
import { Folder, newIspKey } from '../../../../node/folder.ts'
import { checkHosts } from '../../../../node/operations/doctor/running.ts'
import { totalsOf } from '../../../../node/schemes/pennies/books.ts'
import { MailServer } from '../../../support/milter.ts'
import { sharedPostgres } from '../../../support/postgres.ts'
import { writeNodes } from '../../../support/testnet.ts'
import { GENUINE, note, startIsps } from '../../mail/support.ts'
import { restart, run } from '../support.ts'
import { moveTo, secondHost } from './support.ts'

const postgres = sharedPostgres()

/** Two hosts of a.test, and one of b.test. */
async function startThree(context, options) {
  const url = await (await postgres(context)).newDatabase()
  const [one, b] = await writeNodes(['a.test', 'b.test'], options)
  await b.start()
  await (await moveTo(one, url)).start()
  return [one, await (await secondHost(one)).start(), b]
}

test('hosts from one folder are two peers, and either takes in what was pledged at the other', async (context) => {
  const [one, two, b] = await startThree(context)
  await b.hasPeers(2)
  await one.addBonds(2)
  const [wanted, spam] = [await write(one, b, 'Lunch'), await write(one, b, 'Pills')]
  await one.stop()
  await b.node.postage.settle(wanted, 'refund')
  await b.node.postage.settle(spam, 'forfeit')
  await expect.poll(() => two.balance()).toMatchObject({ free: 1, revoked: 1 })
  expect(await b.node.postage.check(await write(two, b, 'Dinner'))).toMatchObject([{ result: 'pass' }])
  expect([(await two.node.status()).suspended, await b.convicted()]).toEqual([null, []])
})

test('one bond shown to both hosts at once passes at one, and a conviction or a pardon holds at both', async (context) => {
  const [one, two, b] = await startThree(context)
  const peersAre = (count) => Promise.all([one, two].map((host) => host.hasPeers(count)))
  await peersAre(1)
  const [stamp] = await b.addBonds(1)
  const letters = [await cheat(b, one, 'Act now', stamp), await cheat(b, two, 'Last chance', stamp)]
  const verdicts = await Promise.all([one, two].map((host, index) => host.node.postage.check(letters[index])))
  expect(verdicts.map(([{ result }]) => result).sort()).toEqual(['fail', 'pass'])
  expect([await one.convicted(), await two.convicted()]).toEqual([['b.test'], ['b.test']])
  await peersAre(0)
  await one.node.peers.pardon('b.test')
  await peersAre(1)
})

test('both hosts spend from one account of e-pennies, and each is counted once', async (context) => {
  const [one, two, b] = await startThree(context, { pennies: true })
  const letters = await Promise.all(Array.from({ length: 20 }, (_, n) => write([one, two][n % 2], b, `${n}`)))
  const paid = letters.filter(({ unpaid }) => !unpaid)
  // Ten e-pennies, and two free messages.
  expect(paid).toHaveLength(12)
  for (const letter of paid) expect(await b.node.postage.check(letter)).toMatchObject([{ postage: 'penny' }])
  await expect.poll(() => two.call('/v1/pennies')).toMatchObject({ inTransit: 0, held: 0, deposit: 9990 })
  expect(await totalsOf(b.node.context.store)).toMatchObject({ held: 10 })
})

test('mail held at one host outlasts it and a crash of the database, and is paid for at the other', async (context) => {
  const server = await postgres(context)
  const { b } = await startIsps({ b: { policy: { none: 'hold' } } })
  await (await moveTo(b, await server.newDatabase())).start()
  const second = await (await secondHost(b)).start()
  const body = 'A long line of text.\r\n'.repeat(30_000)
  const held = await (await MailServer.visit(second.listeners.milter, GENUINE)).pass(note({ body }))
  expect(held.to).toEqual([])
  const link = async (host) => (await host.call('/v1/links', { json: { address: 'guest@out.test' } })).link
  expect(await link(second)).toBe(await link(b))
  await expect.poll(() => b.copies()).toMatchObject([{ state: 'held' }])
  await second.stop()
  await server.crash()
  await server.start()

  expect(await b.pay()).toMatchObject({ accepted: true })
  const delivered = (await b.handedBack()).filter(({ to }) => to[0] === b.user)
  expect(delivered.map(({ text }) => text.endsWith(body))).toEqual([true])
})

test("a login's daily limit is for both hosts together", async (context) => {
  const [one] = await writeNodes(['a.test'])
  one.configure({ streams: { mode: 'enforce', daily: 5, max_streams: 1, plain_percent: 100 } })
  await (await moveTo(one, await (await postgres(context)).newDatabase())).start()
  const hosts = [one, await (await secondHost(one)).start()]
  const send = async (n) =>
    (await MailServer.visit(hosts[n % 2].listeners.milter)).pass(
      note({ login: 'user', from: one.user, to: [`${n}@far.test`] }),
    )
  const sent = await Promise.all(Array.from({ length: 16 }, (_, n) => send(n)))
  expect(sent.flatMap(({ to }) => to)).toHaveLength(5)
})

test('hosts are listed, and doctor warns while their keys differ', async (context) => {
  const [one, two] = await startThree(context)
  const findings = async () => checkHosts(one.node.config, (await one.call('/v1/hosts')).hosts)
  expect(await findings()).toMatchObject([{ result: 'ok', detail: expect.stringContaining('2 running') }])
  await new Folder(two.dir).addNextKey(newIspKey())
  await restart(two)
  expect(await findings()).toMatchObject([
    { result: 'warn', detail: expect.stringContaining('different keys') },
  ])
  const { hosts } = await run('store', 'hosts', '--dir', one.dir)
  expect(hosts.map(({ keys }) => keys.length).sort()).toEqual([1, 2])
  expect(checkHosts({ store: { url: 'postgres://u:secret@db.test/isp' } }, [])).toMatchObject([
    { result: 'warn' },
  ])
})
