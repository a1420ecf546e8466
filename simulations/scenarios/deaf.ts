import { lawfulSettings, spamByTheRules, usesIn } from '../actors/lawful-spammer.ts'
import { Sender } from '../actors/sender.ts'
import { bondScenario } from '../bond-scenario.ts'

export const deaf = bondScenario({
  name: 'deaf',
  summary: 'A spammer keeps to the windows but ignores revocations, and goes on using dead bonds.',
  settings: lawfulSettings,
  figures: { refusedAsRevoked: { label: 'spam refused for a revoked bond', unit: 'count' } },
  messages: ({ bonds, days }) => bonds * usesIn(days),
  setUp(world) {
    const isp = world.addAttackerNode('spammer', { listens: false })
    world.timeline.play(spamByTheRules(world, new Sender(world, isp, 'offers')))
    return () => ({ refusedAsRevoked: world.spam.refused.of('revoked') })
  },
})
