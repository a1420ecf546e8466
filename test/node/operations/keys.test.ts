import { expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { parseBondHeader } from '../../../bonds/bond.ts'
import { write } from '../../../cli/commands/demo/isps.ts'
import { dropKey, listKeys, prepareKey, switchKey } from '../../../cli/commands/key/change.ts'
import { mint } from '../../../minting/mint.ts'
import { startDns, txt, useDns } from '../../support/dns.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'
import { doublePledge, movableClock, restart, run } from './support.ts'

const pledgeIn = (message) => parseBondHeader(message.values('POE-Bond')[0]).pledge
const hasStamp = (isp, key) => expect.poll(() => isp.node.ledger.domainStamps.current(key)).toBeDefined()

async function deliver(from, to, subject) {
  const letter = await write(from, to, subject)
  expect(await to.node.postage.check(letter)).toMatchObject([{ result: 'pass' }])
  return letter
}

async function changeKey(isp) {
  const { key } = await prepareKey(isp.dir)
  must(await switchKey(isp.dir, true))
  await restart(isp)
  await hasStamp(isp, key)
  return key
}

test('through a change of key, old bonds and old mail work until they end, and then the old key can go', async () => {
  const clock = movableClock()
  const dns = await startDns()
  const [a, b] = await writeNodes(['a.test', 'b.test'], { clock })
  useDns(dns, [a, b])
  await Promise.all([a.start(), b.start()])
  await Promise.all([a.addBonds(2), b.addBonds(3)])
  const slow = await mint(must(a.node.deposits.orderFor(a.user)))
  const [wanted, unwanted] = [await deliver(b, a, 'Wanted'), await deliver(b, a, 'Unwanted')]
  const inTransit = await write(b, a, 'Slow')

  const { key, record } = await run('key', 'new', '--dir', a.dir)
  expect(await prepareKey(a.dir)).toMatchObject({ key, made: false })
  expect(await run('key', 'switch', '--dir', a.dir)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Restart'),
  })
  await restart(a)
  await hasStamp(a, key)
  expect((await switchKey(a.dir, false)).detail).toContain('not published by a.test')
  dns.records.push(txt('_poebond.a.test', /"(.*)"/.exec(record)[1]))
  expect(await run('key', 'switch', '--dir', a.dir)).toMatchObject({ code: 0, key, former: a.key })
  clock.ahead += 600
  await restart(a)
  expect((await a.node.status()).key).toBe(key)

  // As a receiver, it still signs for the old key.
  expect(await a.node.postage.check(inTransit)).toMatchObject([{ result: 'pass' }])
  await a.node.postage.settle(wanted, 'refund')
  await a.node.postage.settle(unwanted, 'forfeit')
  await expect.poll(() => b.balance()).toMatchObject({ free: 1, inUse: 1, revoked: 1 })

  // As a sender, it uses the old key's bonds first, and hears what becomes of them.
  await a.addBonds(1)
  must(await a.node.deposits.take(slow))
  const letters = []
  for (const subject of ['One', 'Two', 'Three', 'Four']) letters.push(await deliver(a, b, subject))
  expect(letters.map((letter) => pledgeIn(letter).origin)).toEqual([a.key, a.key, a.key, key])
  await b.node.postage.settle(letters[0], 'refund')
  await b.node.postage.settle(letters[1], 'forfeit')
  await expect.poll(() => a.balance()).toMatchObject({ free: 1, inUse: 2, revoked: 1 })
  expect((await a.node.status()).suspended).toBeNull()

  expect((await run('key', 'list', '--dir', a.dir)).keys).toMatchObject([
    { key, role: 'current', bonds: 1, openPledges: 0 },
    { key: a.key, role: 'former', bonds: 2, openPledges: 3 },
  ])
  expect((await dropKey(a.dir, a.key, false)).detail).toMatch(
    /bonds \(2\).*published by a\.test.*pledged to it \(3\)/,
  )
  expect((await dropKey(a.dir, key, true)).detail).toContain('never dropped')
  clock.ahead += 370 * DAY
  dns.records = dns.records.filter(({ data }) => !String(data).includes(a.key))
  expect(await run('key', 'drop', a.key.toUpperCase(), '--dir', a.dir)).toMatchObject({ code: 0 })
  await restart(a)
  expect(await listKeys(a.dir)).toMatchObject([{ key }])
})

test('a former key’s domain stamp is renewed for bonds that outlive it, and only for those', async () => {
  const clock = movableClock()
  const [a, b] = await startNodes(['a.test', 'b.test'], { clock })
  await b.addBonds(1)
  clock.ahead = 200 * DAY
  await a.addBonds(1)
  clock.ahead = 350 * DAY
  for (const isp of [a, b]) await changeKey(isp)
  clock.ahead = 400 * DAY
  await hasStamp(a, a.key)
  expect(pledgeIn(await deliver(a, a, 'Still good')).origin).toBe(a.key)
  expect(b.logged.filter(({ message }) => message === 'minting a domain stamp')).toHaveLength(1)
})

test('a convicted ISP starts again with a new key, and its old bonds are left behind', async () => {
  const [a] = await startNodes(['a.test'])
  await a.addBonds(2)
  await doublePledge(a, a)
  const key = await changeKey(a)
  await a.addBonds(1)
  const { resumesAt } = await a.call('/v1/wallet/resume', { method: 'POST' })
  a.clock = () => Date.parse(resumesAt) / 1000
  await restart(a)
  expect(await a.balance()).toMatchObject({ free: 1, expired: 3 })
  expect(pledgeIn(await deliver(a, a, 'Sorry')).origin).toBe(key)
  expect(await dropKey(a.dir, a.key, false)).toEqual({ key: a.key })
})
