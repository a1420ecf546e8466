import fc from 'fast-check'
import { expect, test } from 'vitest'
import { must, Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import { conflict } from '../../../bonds/conflict.ts'
import { signRelease } from '../../../bonds/pledge.ts'
import { checkStatement, signRevocation, statementShape } from '../../../bonds/statement.ts'
import { decode, encode } from '../../../bonds/wire.ts'
import { isConvicted } from '../../../node/bonds/evidence/convictions.ts'
import { checkNotSuspended } from '../../../node/bonds/wallet/suspension.ts'
import { memoryStore } from '../../../node/store/memory.ts'
import { Isp, MONDAY, network, signerFor } from '../../support/isps.ts'

const RECEIVERS = ['b.test', 'c.test'].map((domain) => ({
  user: `user@${domain}`,
  signer: signerFor(domain),
}))

const step = (weight, kind, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
})
const which = fc.nat(7)
const STEPS = fc.array(
  fc.oneof(
    step(8, 'pledge', { to: fc.nat(1), message: fc.nat(20), atOnce: fc.integer({ min: 1, max: 3 }) }),
    step(8, 'release', { which }),
    step(1, 'release by the wrong key', { which }),
    step(1, 'revoke', { which }),
    step(1, 'restart'),
    step(1, 'sweep'),
    step(1, 'deposit again'),
    step(3, 'step the clock', { by: fc.integer({ min: -3 * DAY, max: 5 * DAY }) }),
    step(2, 'step to an edge', { which, by: fc.constantFrom(-1, 0, 1, HOUR - 1, HOUR) }),
    step(1, 'leap', { to: fc.constantFrom(0, 362, 420) }),
  ),
  { minLength: 10, maxLength: 60, size: 'max' },
)

/** Puts an honest ISP through these steps, and returns every header that it let out. */
async function live(steps) {
  const time = { now: MONDAY }
  const isp = await Isp.create('a.test', time)
  const stamps = [await isp.addBond(), await isp.addBond()]
  const headers = []
  const revoked = new Set()
  for (const { kind, ...step } of steps) {
    const header = headers.at(-1 - (step.which % headers.length))
    if ('which' in step && !header) continue
    const pledge = header?.pledge
    const receiver = RECEIVERS.find(({ signer }) => signer.key === pledge?.receiver)?.signer
    if (kind === 'pledge') {
      const writing = Array.from({ length: step.atOnce }, (_, n) =>
        isp.write(RECEIVERS[step.to], `${step.message + n}`),
      )
      for (const written of await Promise.all(writing)) {
        if (written instanceof Refusal) continue
        expect(revoked).not.toContain(written.header.pledge.bond)
        headers.push(written.header)
      }
    } else if (kind.startsWith('release')) {
      await isp.ledger.wallet.release(
        pledge.bond,
        signRelease(network, kind === 'release' ? receiver : isp.signer, pledge.id),
      )
    } else if (kind === 'revoke') {
      // However late it comes, a receiver can date it inside the window.
      if (!(await isp.ledger.hear(signRevocation(network, receiver, header, pledge.window.from))))
        revoked.add(pledge.bond)
    } else if (kind === 'restart') isp.restart()
    else if (kind === 'sweep') await isp.context.store.sweep(time.now)
    else if (kind === 'deposit again') {
      await isp.ledger.domainStamps.add(isp.domainStamp)
      for (const stamp of stamps) await isp.ledger.wallet.add({ kind: 'stamp', stamp })
    } else if (kind === 'step the clock') time.now += step.by
    else if (kind === 'step to an edge') time.now = pledge.window.until + step.by
    else time.now = MONDAY + step.to * DAY
  }
  return { isp, headers }
}

test('no order of pledges, releases, late revocations, restarts and clock steps convicts an honest wallet', async () => {
  let earlyReuses = 0
  await fc.assert(
    fc.asyncProperty(STEPS, async (steps) => {
      const { isp, headers } = await live(steps)
      const pledges = headers.map(({ pledge }) => pledge)
      for (const [index, pledge] of pledges.entries()) {
        expect(pledges.slice(0, index).filter((other) => conflict(network, pledge, other))).toEqual([])
      }
      expect(await isConvicted(isp.context.store, isp.signer.key)).toBe(false)
      earlyReuses += pledges.filter(({ releases }) => releases.length > 0).length
    }),
    { numRuns: 300 },
  )
  // A wallet that never reused a bond would pass too.
  expect(earlyReuses).toBeGreaterThan(300)
})

test('nor does an honest wallet raise its own alarm on hearing any of its pledges again', async () => {
  const steady = STEPS.map((steps) => steps.filter(({ kind }) => kind !== 'leap'))
  await fc.assert(
    fc.asyncProperty(steady, async (steps) => {
      const { isp, headers } = await live(steps)
      for (const { pledge, domainStamp } of headers)
        await isp.ledger.hear({ kind: 'sighting', pledge, domainStamp })
      expect(await checkNotSuspended(isp.context.store, isp.context.clock())).toBeUndefined()
    }),
  )
})

test('every double pledge that a node meets, by mail or gossip, becomes a conviction that anyone can verify', async () => {
  const use = fc.record({
    after: fc.nat(DAY - 1),
    by: fc.constantFrom('mail', 'copy', 'sighting', 'revocation'),
  })
  await fc.assert(
    fc.asyncProperty(fc.nat(7 * DAY), use, use, async (start, ...uses) => {
      const time = { now: MONDAY + start }
      const [rogue, witness, other] = await Promise.all(
        ['rogue.test', 'b.test', 'c.test'].map((domain) => Isp.create(domain, time)),
      )
      const stamp = await rogue.addBond()
      for (const { after, by } of uses) {
        time.now += after
        rogue.restart(memoryStore())
        await rogue.ledger.domainStamps.add(rogue.domainStamp)
        await rogue.addBond(stamp)
        const arrival = must(await rogue.write(by === 'mail' ? witness : other))
        const { header } = arrival
        if (by === 'mail') await witness.ledger.receive(arrival)
        else if (by === 'copy') await witness.ledger.notice(header, rogue.user)
        else if (by === 'sighting') must(await witness.ledger.hear({ kind: by, ...header }))
        else must(await witness.ledger.hear(signRevocation(network, other.signer, header, time.now)))
        witness.restart()
      }
      const convictions = witness.said.filter(({ kind }) => kind === 'conviction')
      expect(convictions).toHaveLength(1)
      const overTheWire = decode(statementShape, encode(statementShape, convictions[0]))
      expect(await checkStatement(network, overTheWire)).toMatchObject({ owner: 'rogue.test' })
      time.now += 1000 * DAY
      must(await other.ledger.hear(overTheWire))
      await other.context.store.sweep(time.now)
      expect(await isConvicted(other.context.store, rogue.signer.key)).toBe(true)
    }),
  )
})
