import { DAY } from '../../base/time.ts'
import { Framers } from '../actors/framer.ts'
import { Sender } from '../actors/sender.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import { MailFlow } from '../model/mail-flow.ts'
import type { Script } from '../model/timeline.ts'
import { count } from '../settings.ts'
import { number } from '../units.ts'

export const framing = bondScenario({
  name: 'framing',
  summary: 'Colluding ISPs forge, backdate and replay to have an honest ISP convicted.',
  settings: {
    bonds: count(1, 1_000_000, 3, 'The bonds that the victim starts with'),
    colluders: count(2, 100, 3, 'The ISPs in the plot'),
    messages: count(1, 100_000, 100, 'The messages that the victim sends them, over two weeks'),
  },
  spams: false,
  figures: {
    attempts: { label: 'forgeries, replays and lures', unit: 'count' },
    liesRefused: { label: 'refusals by honest nodes', unit: 'count' },
    victimsBondsLost: { label: "victim's bonds revoked", unit: 'count' },
  },
  conclude: ({ attempts, victimsBondsLost: lost }) =>
    `the colluders made ${number(attempts ?? 0)} attempts, and revoked ${number(lost ?? 0)} bonds that the victim had pledged to them.`,
  messages: ({ messages }) => messages,
  setUp(world) {
    const { bonds, colluders, messages } = world.settings
    const victim = new Sender(world, world.isps[0] as Isp, 'victim')
    const framers = new Framers(world, victim.isp, colluders)
    const random = world.random.fork('framing')
    const flow = new MailFlow(world, (to, letter) =>
      world.timeline.at(world.now, () => letter && framers.exploit(to, letter)),
    )
    world.wantedFlows.push(flow)

    async function* script(): Script {
      await victim.mint(bonds)
      for (let left = messages; left > 0; left--) {
        yield world.now + random.exponential((14 * DAY) / messages)
        await victim.send(flow, random.pick(framers.members))
      }
    }

    world.timeline.play(script())
    return () => ({
      attempts: framers.attempts,
      liesRefused: world.gossip.refused.total,
      victimsBondsLost: victim.lost,
    })
  },
})
