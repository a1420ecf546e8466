import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Fault } from '../../../../base/fault.ts'
import { must, Refusal } from '../../../../base/refusal.ts'
import { DAY, HOUR } from '../../../../base/time.ts'
import { decode, encode } from '../../../../bonds/wire.ts'
import { counters, rule } from '../../../../node/schemes/pennies/bank.ts'
import { placeOrder, tradeWithUser } from '../../../../node/schemes/pennies/books.ts'
import { noteShape } from '../../../../node/schemes/pennies/formats.ts'
import { handleNote } from '../../../../node/schemes/pennies/inbox.ts'
import { recallOverdue } from '../../../../node/schemes/pennies/paying.ts'
import { giveBack, receive } from '../../../../node/schemes/pennies/receiving.ts'
import { pennyFigures } from '../../../../node/schemes/pennies/routes.ts'
import { memoryStore } from '../../../../node/store/memory.ts'
import { balance, world, write } from './fixtures.ts'

const isp = fc.nat(2)
const pick = fc.nat(50)
const side = fc.constantFrom('buy', 'sell')
const amount = fc.integer({ min: -1, max: 8 })
const step = (weight, ...parts) => ({ weight, arbitrary: fc.tuple(fc.constant(parts[0]), ...parts.slice(1)) })

const steps = fc.array(
  fc.oneof(
    step(8, 'send', isp, isp, fc.nat(5)),
    step(8, 'deliver', pick, fc.boolean()),
    step(4, 'giveBack', pick),
    step(2, 'trade', isp, side, amount),
    step(3, 'order', isp, side, amount),
    step(3, 'rule', pick, fc.boolean()),
    step(8, 'carry', isp, fc.subarray([0, 1, 2], { minLength: 1 })),
    step(2, 'replay', pick),
    step(4, 'wait', fc.constantFrom(HOUR, 6 * DAY)),
    step(1, 'skew', isp, fc.constantFrom(-6 * DAY, 0, DAY)),
    step(4, 'recall', isp, isp),
    step(1, 'audit'),
    step(4, 'crash', fc.nat(3), fc.constantFrom('before', 'after')),
  ),
  { minLength: 60, maxLength: 100, size: 'max' },
)

/** A store whose process dies at a chosen commit, just before or just after it. The scheme keeps nothing else. */
function mortal(fate) {
  const store = memoryStore()
  const transact = store.transact.bind(store)
  store.transact = async (lock, work) => {
    const when = fate.armed && fate.commits-- === 0 ? fate.when : undefined
    const die = (moment) => (result) =>
      when === moment ? Promise.reject(new Fault('storage', 'killed')) : result
    return transact(lock, (transaction) => work(transaction).then(die('before'))).then(die('after'))
  }
  return store
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0)

/** Plays the steps, checks the sums after each, and says which kinds of note took effect. */
async function play(script) {
  const fate = { armed: false, commits: -1 }
  const terms = { deposit: 20, startingBalance: 4, freeDaily: 1 }
  const { houses, time, carry, audited } = await world(terms, () => mortal(fate))
  const isps = houses.slice(0, 3)
  const [bank] = isps
  const [letters, delivered, notes, orders, effects] = [[], [], [], [], new Set()]
  const one = (list, n) => list[n % list.length]
  const at = (key) => isps.find(({ signer }) => signer.key === key)
  const receiverOf = (letter) => at(letter.header.payment.receiver)
  const kept = (list) => (answer) => answer instanceof Refusal || list.push(answer)
  /** What the bank has confirmed, as each order's effect on the e-pennies in the world. */
  const confirmed = new Map()

  async function carryBetween(from, to) {
    const batch = await isps[from].outbox.waitingFor(isps[to].signer.key, 64)
    for (const waiting of batch) {
      const note = must(decode(noteShape, encode(noteShape, waiting)))
      notes.push(note)
      if (!(await handleNote(isps[to], note)))
        effects.add(`${note.body.kind} ${note.body.taken ?? ''}`.trim())
    }
    await isps[from].outbox.acknowledge(batch)
  }

  const acts = {
    send: (from, to, id) => write(isps[from], isps[to], `${id}`).then(kept(letters)),
    async deliver(n, isClockSlow) {
      const letter = one(letters, n)
      if (!letter) return
      const slow = isClockSlow && { clock: () => letter.header.payment.until }
      if (!(await receive({ ...receiverOf(letter), ...slow }, letter))) delivered.push(letter)
    },
    giveBack: (n) => one(delivered, n) && giveBack(receiverOf(one(delivered, n)), one(delivered, n)),
    trade: (n, side, amount) => tradeWithUser(isps[n], isps[n].user, { side, amount }),
    order: (n, side, amount) => placeOrder(isps[n], { side, amount }).then(kept(orders)),
    async rule(n, yes) {
      const order = one(orders, n)
      if (!order) return
      const note = () => yes && confirmed.set(order.id, order.kind === 'buy' ? order.amount : -order.amount)
      const before = (await bank.store.get(counters, 'entry')) ?? 0
      // The operator may not hear the answer, and then looks in the journal.
      await rule(bank, order.id, yes).finally(async () => {
        if ((await bank.store.get(counters, 'entry')) > before) note()
      })
    },
    async carry(from, reachable) {
      for (const to of reachable) await carryBetween(from, to)
    },
    replay: (n) => one(notes, n) && handleNote(at(one(notes, n).to), one(notes, n)),
    wait: (seconds) => Object.assign(time, { now: time.now + seconds }),
    skew: (n, seconds) => Object.assign(isps[n], { clock: () => time.now + seconds }),
    async recall(n, reachable) {
      await recallOverdue(isps[n])
      await carryBetween(n, reachable)
      await carryBetween(reachable, n)
    },
    audit: async () => expect((await audited()).clean).toBe(true),
    crash: (commits, when) => Object.assign(fate, { commits, when }),
  }

  async function checkSums() {
    const figures = await Promise.all(isps.map(pennyFigures))
    const issued = 3 * terms.deposit + sum([...confirmed.values()])
    const atIsps = sum(figures.map(({ deposit, held, selling }) => deposit + held + selling))
    const between = sum(figures.flatMap(({ peers }) => peers.map((p) => p.paid + p.inTransit - p.received)))
    const unheard = sum(figures.flatMap((f) => f.orders.map(({ id }) => confirmed.get(id) ?? 0)))
    expect([atIsps + between + unheard, figures[0].asBank.issued]).toEqual([issued, issued])
    expect(
      Math.min(between, ...figures.flatMap((f) => [f.deposit, f.held, f.selling])),
    ).toBeGreaterThanOrEqual(0)
    return { figures, issued }
  }

  for (const [name, ...parts] of script) {
    fate.armed = true
    await Promise.resolve(acts[name](...parts)).catch((error) => {
      if (error.message !== 'killed') throw error
    })
    fate.armed = false
    await checkSums()
  }

  // Once the dust has settled, each e-penny is in a deposit, a sale or an account that its user can see.
  time.now += 14 * DAY
  await carry()
  for (const house of isps) await recallOverdue(house)
  await carry()
  for (const n of letters.keys()) await acts.deliver(n, true)
  const { figures, issued } = await checkSums()
  const balances = await Promise.all(isps.map((house) => balance({ ...house, startingBalance: 0 })))
  expect(sum(balances) + sum(figures.map(({ deposit, selling }) => deposit + selling))).toBe(issued)
  expect((await audited()).clean).toBe(true)
  return effects
}

test('no mix of sending, retrying, returning, trading and crashing creates or destroys an e-penny', async () => {
  const seen = new Set()
  const property = fc.asyncProperty(steps, async (script) => {
    for (const effect of await play(script)) seen.add(effect)
  })
  await fc.assert(property, { numRuns: Number(process.env.RUNS ?? 25), unbiased: true })
  const kinds = ['buy', 'sell', 'ruling', 'recall', 'return', 'receipt true', 'receipt false']
  expect([...seen]).toEqual(expect.arrayContaining(kinds))
})
