import { sendingSettings } from '../actors/send-order.ts'
import { per } from '../bond-outcome.ts'
import { bondScenario } from '../bond-scenario.ts'
import { sendBlast } from './blast.ts'

export const sybil = bondScenario({
  name: 'sybil',
  summary: 'A blast, while half of the members swallow all gossip and another floods it.',
  settings: sendingSettings,
  defaults: { isps: 30, dropperShare: 0.5, flooders: 1 },
  figures: {
    shareAware: { label: 'honest ISPs that ever know', unit: 'share' },
    rateLimited: { label: 'statements set aside as too fast', unit: 'count' },
    floodKeptPerNode: { label: 'flooded statements kept per node', unit: 'count' },
  },
  messages: ({ isps, bonds }) => isps * bonds,
  setUp(world) {
    const { isps, gossip } = world
    let floodKept = 0
    world.watch((isp, { kind, pledge }) => {
      if (
        isp.identity.honest &&
        kind === 'revocation' &&
        world.ispWith(pledge.origin)?.identity.honest === false
      )
        floodKept++
    })
    world.timeline.play(sendBlast(world))
    return () => ({
      shareAware: per(isps.filter(({ convictions }) => convictions.size > 0).length, isps.length),
      rateLimited: gossip.refused.of('rate-limited'),
      floodKeptPerNode: per(floodKept, isps.length),
    })
  },
})
