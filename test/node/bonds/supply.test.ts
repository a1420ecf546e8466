import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY, isoTime } from '../../../base/time.ts'
import { write } from '../../../cli/commands/demo/isps.ts'
import { mint } from '../../../minting/mint.ts'
import { TopUp } from '../../../node/bonds/supply/top-up.ts'
import { Isp, MONDAY } from '../../support/isps.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'

const domainStampOf = async (isp) => (await isp.node.status()).domainStamp

test('mail flows while the first domain stamp is being minted, and is bonded once there is one', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  rmSync(join(a.dir, 'store'), { recursive: true })
  await Promise.all([a.configure({ network: { domain_bits: 60 } }).start(), b.start()])
  await a.addBonds(1)
  await expect.poll(() => domainStampOf(a)).toEqual({ expires: null, minting: true })
  expect((await write(a, b, 'Hello')).unpaid.reason).toBe('no-domain-stamp')
  await a.stop()

  await a.configure({ network: { domain_bits: 16 } }).start()
  await a.hasLogged({ message: 'domain stamp in use' })
  expect(await b.node.postage.check(await write(a, b, 'Hello'))).toMatchObject([
    { result: 'pass', postage: 'bond' },
  ])
})

test('the domain stamp is renewed in its last thirty days', async () => {
  let now = MONDAY
  const [a] = await writeNodes(['a.test'], { clock: () => now })
  now += 336 * DAY
  await a.start()
  await expect
    .poll(async () => (await domainStampOf(a)).expires?.slice(0, 10))
    .toBe(isoTime(now + 365 * DAY).slice(0, 10))
})

test('a user who needed a bond is given a reserve', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await a.configure({ minting: { top_up: true, reserve: 3, pool_at_risk: 0 } }).start()
  expect((await write(a, b, 'Hello')).unpaid.reason).toBe('no-free-bond')
  await expect.poll(() => a.balance()).toMatchObject({ free: 3 })
})

test("revoked bonds are replaced only within a user's allowance for the year, over all of their addresses", async () => {
  const time = { now: MONDAY }
  const [a, b] = await Promise.all(['a.test', 'b.test'].map((domain) => Isp.create(domain, time)))
  const topUp = new TopUp({ context: a.context, wallet: a.ledger.wallet, reserve: 2, allowance: 3, mint })
  onTestFinished(() => topUp.stop())
  const free = async (address) => (await a.ledger.wallet.balance(address)).free
  let bystanders = 0
  /** Users take turns, so once a later one has a full reserve, this one has had all that is coming. */
  async function drawOn(sender) {
    const bystander = `bystander${bystanders++}@a.test`
    topUp.noteDemand({ sender, user: a.user })
    topUp.noteDemand({ sender: bystander, user: bystander })
    await expect.poll(() => free(bystander)).toBe(2)
    return free(sender)
  }

  expect(await drawOn(a.user)).toBe(2)
  for (const _ of [1, 2]) await a.ledger.wallet.revoke(must(await a.write(b)).header.pledge.bond)
  expect(await drawOn(a.user)).toBe(1)
  expect(await drawOn('alias@a.test')).toBe(0)
  time.now += 365 * DAY
  expect(await drawOn(a.user)).toBe(2)
})

test('anyone may deposit good stamps without limit, but only so many bad ones', async () => {
  const [a] = await startNodes(['a.test'])
  const url = `http://${a.listeners.public}/v1`
  async function deposit(stamps) {
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ stamps }),
    }
    const { results } = await (await fetch(`${url}/stamps`, request)).json()
    return results.map(({ reason }) => reason ?? 'accepted')
  }
  const order = await (await fetch(`${url}/order?for=${a.user}`)).json()
  const good = await Promise.all(Array.from({ length: 40 }, () => mint(order)))
  expect(await deposit(['junk', ...good])).toEqual(['malformed', ...Array(40).fill('accepted')])
  expect(await a.balance()).toMatchObject({ free: 40 })
  expect(
    (await deposit(Array(500).fill('junk'))).filter((reason) => reason === 'rate-limited').length,
  ).toBeGreaterThan(400)
})
