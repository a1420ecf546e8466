import { costByFormula } from '../../bonds/price.ts'
import { causeOf } from '../../bonds/toll.ts'
import { lawfulSettings, spamByTheRules, usesIn } from '../actors/lawful-spammer.ts'
import { Sender } from '../actors/sender.ts'
import { attackersWork, per, secondsFor } from '../bond-outcome.ts'
import { bondScenario } from '../bond-scenario.ts'
import { DETERRENT_SECONDS, judgeSpam } from '../thresholds.ts'
import { percent, seconds } from '../units.ts'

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
    const share = `Count only on the bonds' part, ${seconds(bondSecondsPerMessage ?? 0)} a message: a spammer with more bonds spreads the domain stamp thinner.`
    const remedy =
      needed === null
        ? `A bond is too cheap for any rate of revocation to reach ${DETERRENT_SECONDS} s.`
        : `To reach ${DETERRENT_SECONDS} s, ${percent(needed)} of the spam must be revoked inside its window; here ${percent(revocationRate ?? 0)} was.`
    return `${judgeSpam(outcome)} ${share} ${remedy}`
  },
  messages: ({ bonds, days }) => bonds * usesIn(days),
  setUp(world) {
    const { spam, recipients, settings } = world
    const isp = world.addAttackerNode('spammer', { listens: true })
    let spamTolled = 0
    world.watch((witness, statement) => {
      if (
        statement.kind === 'revocation' &&
        statement.pledge.origin === isp.key &&
        statement.pledge.receiver === witness.key &&
        causeOf(statement) === 'toll'
      )
        spamTolled++
    })
    world.timeline.play(spamByTheRules(world, new Sender(world, isp, 'offers')))
    return () => {
      const bondSeconds = secondsFor(world, 2 ** settings.userBits)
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
