import { DAY } from '../../base/time.ts'
import { signRevocation } from '../../bonds/statement.ts'
import { Sender } from '../actors/sender.ts'
import { per, secondsFor } from '../bond-outcome.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import { MailFlow } from '../model/mail-flow.ts'
import type { Script } from '../model/timeline.ts'
import { count, share } from '../settings.ts'
import { judgeSendersCost, senderThreshold } from '../thresholds.ts'
import { number } from '../units.ts'

export const griefer = bondScenario({
  name: 'griefer',
  summary: "An ISP revokes every bond that it is sent, and tries to revoke everyone else's too.",
  settings: {
    bonds: count(1, 1_000_000, 20, 'The bonds that the victim starts with'),
    messages: count(1, 1_000_000, 1000, 'The bonded messages that the victim sends, over 100 days'),
    grieferShare: share(0.05, 'The share of them that goes to the griefer'),
  },
  spams: false,
  figures: {
    sentToGriefer: { label: 'messages to the griefer', unit: 'count' },
    victimsBondsLost: { label: "victim's bonds revoked", unit: 'count' },
    othersPledgesTried: { label: "revocations of others' pledges tried", unit: 'count' },
    secondsLostPerMessage: { label: "victim's work lost per message", unit: 'seconds' },
  },
  threshold: senderThreshold('secondsLostPerMessage'),
  conclude: ({ victimsBondsLost: lost, sentToGriefer: sent, secondsLostPerMessage: cost }) =>
    `the victim lost ${number(lost ?? 0)} bonds for ${number(sent ?? 0)} messages to the griefer. ` +
    `Over all its mail that is ${judgeSendersCost(cost ?? 0)}.`,
  messages: ({ messages }) => messages,
  setUp(world) {
    const { bonds, messages, grieferShare, userBits } = world.settings
    const isp = world.addAttackerNode('griefer', { listens: true })
    const victim = new Sender(world, world.isps[0] as Isp, 'victim')
    const random = world.random.fork('griefer')
    const toOthers = world.wantedFlow(0)
    const toGriefer = new MailFlow(world, (_, letter) => {
      if (world.defence.asksPostage) world.timeline.at(world.now, () => letter && isp.ledger.revoke(letter))
    })
    world.wantedFlows.push(toGriefer)
    let othersPledgesTried = 0
    world.watch((witness, statement) => {
      if (witness !== isp || statement.pledge.receiver === isp.key) return
      othersPledgesTried++
      const { from } = statement.pledge.window
      world.gossip.publishAlone(isp, signRevocation(world.crypto.network, isp.signer, statement, from))
    })

    async function* script(): Script {
      await victim.mint(bonds)
      for (let left = messages; left > 0; left--) {
        yield world.now + random.exponential((100 * DAY) / messages)
        if (random.chance(grieferShare)) await victim.send(toGriefer, isp)
        else await victim.send(toOthers, victim.pickReceiver())
      }
    }

    world.timeline.play(script())
    return () => {
      const victimsBondsLost = victim.lost
      return {
        sentToGriefer: toGriefer.sent,
        victimsBondsLost,
        othersPledgesTried,
        secondsLostPerMessage: per(secondsFor(world, victimsBondsLost * 2 ** userBits), messages),
      }
    }
  },
})
