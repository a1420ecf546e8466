import { DAY } from '../../base/time.ts'
import type { Bond } from '../../bonds/bond.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import { SETTLING_TIME } from '../../bonds/reuse.ts'
import { windowFrom } from '../../bonds/window.ts'
import { Rogue } from '../actors/rogue.ts'
import { flood } from '../actors/sybils.ts'
import { per, totalOf } from '../bond-outcome.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Script } from '../model/timeline.ts'

export const flooder = bondScenario({
  name: 'flooder',
  summary:
    'A rogue floods every store with made-up revocations, to push out the real ones, and then uses its dead bonds again.',
  settings: {},
  defaults: { filterRate: 0.5, maxMegabytes: 1, floodStatements: 5000, floodRate: 50, isps: 10 },
  figures: {
    retried: { label: 'revoked bonds tried again', unit: 'count' },
    gained: { label: '  that passed', unit: 'count' },
    mostKept: { label: 'most that a node keeps of others', unit: 'bytes' },
    flooderShare: { label: "  the flooder's part of it", unit: 'share' },
  },
  messages: ({ bonds }) => 2 * bonds,
  setUp(world) {
    const isp = world.addAttackerNode('rogue', { listens: true })
    const rogue = new Rogue(world, isp.identity)
    const random = world.random.fork('flooder')
    const real = new Map<Hash, Bond>()
    /** The receiver that revoked each, and has it on its own record. */
    const revokers = new Map<Bond, Key>()
    let gained = 0
    world.watch((witness, { kind, pledge }) => {
      const bond = real.get(pledge.bond)
      if (bond && kind === 'revocation' && witness.identity.honest && witness.key === pledge.receiver)
        revokers.set(bond, witness.key)
    })

    async function* script(): Script {
      for (let number = 0; number < world.settings.bonds; number++) {
        const bond = await rogue.bond(number)
        real.set(bond.id, bond)
        await rogue.spam(number, random.pick(world.isps))
      }
      yield world.now + windowFrom(world.clock()).until - world.clock() + SETTLING_TIME
      yield* flood(world, isp)
      yield world.now + DAY
      for (const [bond, revoker] of [...revokers]) {
        const to = random.pick(world.isps.filter(({ key }) => key !== revoker))
        const before = world.spam.delivered
        await world.spam.send(to, rogue.write(bond, to))
        gained += world.spam.delivered - before
      }
    }

    world.timeline.play(script())
    return async () => {
      const kept = await Promise.all(world.isps.map(({ ledger }) => ledger.shares.total()))
      const shares = (await Promise.all(world.isps.map(({ ledger }) => ledger.shares.list()))).flat()
      const flooded = totalOf(shares.filter(({ key }) => key === isp.key).map(({ bytes }) => bytes))
      return {
        retried: revokers.size,
        gained,
        mostKept: Math.max(...kept),
        flooderShare: per(flooded, totalOf(kept)),
      }
    }
  },
})
