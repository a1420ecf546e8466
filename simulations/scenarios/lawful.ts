import { Refusal } from '../../base/refusal.ts'
import { DAY, HOUR, type Seconds } from '../../base/time.ts'
import { freeAt, type Pledge } from '../../bonds/pledge.ts'
import { costByFormula } from '../../bonds/price.ts'
import { causeOf } from '../../bonds/toll.ts'
import { lastDelivery } from '../../bonds/window.ts'
import { Sender } from '../actors/sender.ts'
import { attackersWork, bondScenario, secondsPerBond } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import type { Moment, Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import { choice, count } from '../settings.ts'
import { DETERRENT_SECONDS, judgeSpam } from '../thresholds.ts'
import { per, percent, seconds } from '../units.ts'

// Spammers that use the real wallet, and so never pledge a bond twice at once.

export const lawfulSettings = {
  days: count(1, 365, 365, 'How long the spammer keeps it up'),
  delivery: choice(
    ['prompt', 'late'],
    'late: hold each message until its window has little over a business day left',
  ),
}

/** About how many windows of two business days fit into this many days: 130 into a year. */
export function usesIn(days: number): number {
  return Math.max(1, Math.floor((days * 5) / 7 / 2))
}

/** The last moment at which a message with this pledge is sure to pass. */
export function lateDelivery(world: World, { window }: Pledge): Moment {
  return world.now + (lastDelivery(window) - world.clock() - HOUR)
}

/** Mints once, then sends spam on every bond that the real wallet will pledge, for as long as it will. */
async function* spamByTheRules(
  world: World<{ days: number; delivery: 'prompt' | 'late' }>,
  isp: Isp,
): Script {
  const { bonds, days, delivery } = world.settings
  const spammer = new Sender(world, isp, 'offers')
  /** When the bonds that it has pledged come back, if nobody revokes them. */
  const returns = new Set<Seconds>()
  await spammer.mint(bonds)
  while (world.now < days * DAY) {
    const to = spammer.pickReceiver()
    const message = await spammer.write(to)
    if (message instanceof Refusal) {
      const [next] = returns
      if (next === undefined) return
      returns.delete(next)
      yield world.momentOf(next, isp.clock())
      continue
    }
    const { pledge } = message.header
    returns.add(freeAt([pledge]))
    world.timeline.at(delivery === 'late' ? lateDelivery(world, pledge) : world.now, () =>
      world.spam.send(to, message),
    )
    yield world.now
  }
}

/** The least chance of a revocation at which a message costs this much. Null if even certainty would not do. */
export function rateThatCosts(seconds: number, bondSeconds: number, uses: number): number | null {
  if (bondSeconds < seconds) return null
  let [low, high] = [0, 1]
  while (high - low > 1e-9) {
    const middle = (low + high) / 2
    if (costByFormula(bondSeconds, middle, uses) < seconds) low = middle
    else high = middle
  }
  return low
}

export const patient = bondScenario({
  name: 'patient',
  summary: 'A spammer obeys every rule, and reuses each bond for a year or until it is revoked.',
  settings: lawfulSettings,
  defaults: { bonds: 200 },
  figures: {
    bondSeconds: { label: 'work for one bond', unit: 'seconds' },
    usesPerBond: { label: 'uses of a bond that is never revoked', unit: 'count' },
    revocationRate: { label: 'revoked inside the window', unit: 'share' },
    bondSecondsPerMessage: { label: 'work per spam sent: bonds', unit: 'seconds' },
    formulaSecondsPerMessage: { label: '  by the formula', unit: 'seconds' },
    domainSecondsPerMessage: { label: 'work per spam sent: domain stamp', unit: 'seconds' },
    deterrentRevocationRate: {
      label: `revocations needed for ${DETERRENT_SECONDS} s`,
      unit: 'share',
      absent: 'too cheap',
    },
  },
  conclude(outcome) {
    const { bondSecondsPerMessage, revocationRate, deterrentRevocationRate: needed } = outcome
    const advice = `Count only on the bonds' part, ${seconds(bondSecondsPerMessage ?? 0)} a message: a spammer with more bonds spreads the domain stamp thinner.`
    const remedy =
      needed === null
        ? `A bond is too cheap for any rate of revocation to reach ${DETERRENT_SECONDS} s.`
        : `To reach ${DETERRENT_SECONDS} s, ${percent(needed)} of the spam must be revoked inside its window; here ${percent(revocationRate ?? 0)} was.`
    return `${judgeSpam(outcome)} ${advice} ${remedy}`
  },
  messages: ({ bonds, days }) => bonds * usesIn(days),
  setUp(world) {
    const { spam, recipients, settings } = world
    const isp = world.addAttackerNode('spammer', { listens: true })
    let spamTolled = 0
    world.watch((witness, statement) => {
      const { origin, receiver } = statement.pledge
      if (origin !== isp.key || receiver !== witness.key) return
      if (statement.kind === 'revocation' && causeOf(statement) === 'toll') spamTolled++
    })
    world.timeline.play(spamByTheRules(world, isp))
    return () => {
      const bondSeconds = secondsPerBond(world)
      const uses = usesIn(settings.days)
      const revocationRate = per(recipients.spamRevoked + spamTolled, spam.delivered)
      return {
        bondSeconds,
        usesPerBond: uses,
        revocationRate,
        bondSecondsPerMessage: per(attackersWork(world, 'user'), spam.sent),
        formulaSecondsPerMessage: costByFormula(bondSeconds, revocationRate ?? 0, uses),
        domainSecondsPerMessage: per(attackersWork(world, 'domain'), spam.sent),
        deterrentRevocationRate: rateThatCosts(DETERRENT_SECONDS, bondSeconds, uses),
      }
    }
  },
})

export const deaf = bondScenario({
  name: 'deaf',
  summary: 'A spammer keeps to the windows but ignores revocations, and goes on using dead bonds.',
  settings: lawfulSettings,
  figures: { refusedAsRevoked: { label: 'spam refused for a revoked bond', unit: 'count' } },
  messages: ({ bonds, days }) => bonds * usesIn(days),
  setUp(world) {
    const isp = world.addAttackerNode('spammer', { listens: false })
    world.timeline.play(spamByTheRules(world, isp))
    return () => ({ refusedAsRevoked: world.spam.refused.of('revoked') })
  },
})
