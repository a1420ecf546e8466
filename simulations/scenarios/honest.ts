import { DAY } from '../../base/time.ts'
import { dollarsFor, hardwareOf } from '../../bonds/hardware.ts'
import { Sender } from '../actors/sender.ts'
import { bondScenario, secondsPerBond } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import { count, fraction } from '../settings.ts'
import { judgeSendersCost, senderThreshold } from '../thresholds.ts'
import { number, sum } from '../units.ts'

export const honest = bondScenario({
  name: 'honest',
  summary: "What legitimate senders pay, and how many bonds they need, on the paper's assumptions.",
  settings: {
    bonds: count(1, 1_000_000, 1, 'The bonds that each sender starts with; it mints more when none is free'),
    complaintRate: fraction(0.1, "The share of the senders' bonded mail that is revoked"),
    trustedShare: fraction(0.8, 'The share of their mail that goes to people who trust them, with no bond'),
    senders: count(1, 10_000, 3, 'The senders'),
    messagesPerDay: count(1, 100_000, 50, 'The messages that each sends in a day'),
    days: count(1, 360, 360, 'How long they send for'),
  },
  defaults: { isps: 10, releaseRate: 0 },
  spams: false,
  figures: {
    messages: { label: 'messages', unit: 'count' },
    bondsLost: { label: 'bonds lost to revocation', unit: 'count' },
    secondsPerHonestMessage: { label: 'work per message to replace them', unit: 'seconds' },
    bondsOwned: { label: 'bonds that a sender must own', unit: 'count' },
    secondsPerMessageWithStock: { label: 'work per message, with that stock', unit: 'seconds' },
    dollarsPerMessageWithStock: { label: '  in money', unit: 'dollars' },
  },
  threshold: senderThreshold('secondsPerHonestMessage'),
  conclude: ({ secondsPerHonestMessage: cost, bondsOwned }) =>
    `revoked bonds cost ${judgeSendersCost(cost ?? 0)}. A sender needs ${number(bondsOwned ?? 0)} bonds.`,
  messages: ({ senders, messagesPerDay, days, trustedShare }) =>
    senders * messagesPerDay * days * (1 - trustedShare),
  setUp(world) {
    const { settings, isps } = world
    const { bonds, complaintRate, trustedShare, messagesPerDay, days } = settings
    const flow = world.wantedFlow(complaintRate)
    const senders = Array.from(
      { length: settings.senders },
      (_, n) => new Sender(world, isps[n % isps.length] as Isp, `sender${n + 1}`),
    )
    const bonded = Math.round(messagesPerDay * days * (1 - trustedShare))
    for (const sender of senders)
      world.timeline.play(sender.correspond(flow, { bonds, messages: bonded, span: days * DAY }))
    return () => {
      const messages = senders.length * messagesPerDay * days
      const bondSeconds = secondsPerBond(world)
      const bondsLost = sum(senders.map(({ lost }) => lost))
      const withStock = (sum(senders.map(({ minted }) => minted)) * bondSeconds) / messages
      return {
        messages,
        bondsLost,
        secondsPerHonestMessage: (bondsLost * bondSeconds) / messages,
        bondsOwned: world.defence.asksPostage ? Math.max(...senders.map(({ mostOwned }) => mostOwned)) : 0,
        secondsPerMessageWithStock: withStock,
        dollarsPerMessageWithStock: dollarsFor(withStock, hardwareOf(settings)),
      }
    }
  },
})
