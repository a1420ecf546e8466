import { expect, onTestFinished, test, vi } from 'vitest'
import { Pacer } from '../../../../base/pacer.ts'
import { must } from '../../../../base/refusal.ts'
import { DAY, MINUTE } from '../../../../base/time.ts'
import { DomainStampKeeper, DomainStamps } from '../../../../node/bonds/domain-stamps.ts'
import { History } from '../../../../node/mail/history/history.ts'
import { Recall } from '../../../../node/mail/recall/recall.ts'
import { LEASE, Spool } from '../../../../node/mail/spool/spool.ts'
import { compose } from '../../../../node/message/compose.ts'
import { Contacts } from '../../../../node/network/contacts.ts'
import { openMac } from '../../../../node/store/secret.ts'
import { inTurn } from '../../../../node/store/tasks.ts'
import { Isp, MONDAY, signerFor, stampFor } from '../../../support/isps.ts'

// Two of each part on one store are two hosts, whichever store it is.

async function world() {
  const time = { now: MONDAY }
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => vi.useRealTimers())
  async function pass(minutes) {
    for (let minute = 0; minute < minutes; minute++) {
      time.now += MINUTE
      await vi.advanceTimersByTimeAsync(MINUTE * 1000)
    }
  }
  return { time, pass, context: (await Isp.create('a.test', time)).context }
}

/** Two hosts' spools, and the id of one held copy that is due. */
async function spools(context) {
  const mac = await openMac(context.store, context.random, 'spool')
  const both = [1, 2].map(() => new Spool(context, mac, 2 ** 20, new Pacer()))
  const draft = {
    from: 'x@out.test',
    to: 'user@a.test',
    subject: 'Hi',
    date: MONDAY,
    type: 'text/plain',
    content: 'Hi',
  }
  const stage = { state: 'held', deadline: MONDAY, fields: [], proven: true }
  const { ids } = await both[0].add(await compose(draft), [{ recipient: draft.to, stage, due: MONDAY }])
  return [...both, ...ids]
}

test('a copy stays with the host that is at work on it, however slow the mail server is', async () => {
  const { context, pass } = await world()
  const [one, two, id] = await spools(context)
  const copy = await one.lease(id)
  await one.keepLeased(copy, async () => {
    await pass(12)
    expect(await two.lease(id)).toBeUndefined()
  })
  await pass(LEASE / MINUTE)
  expect(await two.lease(id)).toMatchObject({ id: copy.id })
})

test('a host whose lease has run out can neither put the copy back nor discard it', async () => {
  const { context, time } = await world()
  const [one, two, id] = await spools(context)
  const stale = await one.lease(id)
  time.now += LEASE
  const taken = await two.lease(id)
  await one.settle(stale, { due: time.now })
  expect(await one.discard(stale)).toBe(false)
  expect(await one.get(taken.id)).toEqual(taken)
  expect([await two.discard(taken), await two.get(taken.id)]).toEqual([true, undefined])
})

test('a copy that is released at one host is not discarded by the other', async () => {
  const [one, two, id] = await spools((await world()).context)
  const copy = await one.lease(id)
  await two.wake(copy.id, true)
  expect(await one.discard(copy)).toBe(false)
  expect(await two.lease(id)).toMatchObject({ stage: { state: 'ready' } })
})

test("each round of a rogue's recall is made by one host", async () => {
  const { context, pass } = await world()
  const [history, move, rogue] = [new History(context, 14), vi.fn(async () => []), signerFor('rogue.test')]
  const outcomes = [{ recipient: 'user@a.test', action: 'deliver', why: '', origin: rogue.key }]
  await history.add({ kind: 'received', name: '<1@rogue.test>', arrival: {}, outcomes })
  const recallDue = () =>
    new Recall(context, history, [move]).recallDue([{ key: rogue.key }], new AbortController().signal)
  for (const rounds of [1, 2, 2]) {
    await Promise.all([recallDue(), recallDue()])
    expect(move).toHaveBeenCalledTimes(rounds)
    await pass(10)
  }
})

test('a turn passes on when its host has died, or took it by a clock that had leapt', async () => {
  const { store } = (await world()).context
  /** The host dies in its turn, if it gets one. */
  const getsTurn = (now) =>
    new Promise((resolve) =>
      inTurn(store, 'chore', { now, longest: 600 }, () => new Promise(() => resolve(true))).then(() =>
        resolve(false),
      ),
    )
  const got = []
  for (const after of [0, 599, 600, 365 * DAY, 700]) got.push(await getsTurn(MONDAY + after))
  expect(got).toEqual([true, false, true, true, true])
})

test('a host stops searching for a domain stamp once another has found one', async () => {
  const { context, time, pass } = await world()
  time.now += 340 * DAY
  const endless = (_, signal) => new Promise((_, reject) => signal.addEventListener('abort', reject))
  const keeper = new DomainStampKeeper(context, new DomainStamps(context), 'a.test', endless)
  onTestFinished(() => keeper.stop())
  await pass(2)
  expect(keeper.minting).toBe(true)
  must(await new DomainStamps(context).add(await stampFor(context.signer, 'a.test', { now: time.now })))
  await pass(2)
  expect(keeper.minting).toBe(false)
})

test('a host takes up the ISPs that another has met', async () => {
  const { context } = await world()
  const directory = { keysOf: async (domain) => [signerFor(domain).key] }
  const load = () => Contacts.load({ ...context, directory, configured: [], found() {} })
  const [one, two] = [await load(), await load()]
  one.meet('b.test', signerFor('b.test').key)
  await expect.poll(() => two.reload().then(() => two.domains())).toEqual(['b.test'])
})
