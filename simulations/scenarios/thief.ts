import { must } from '../../base/refusal.ts'
import { HOUR } from '../../base/time.ts'
import type { Bond } from '../../bonds/bond.ts'
import { formatBondHeader, parseBondHeader } from '../../bonds/bond-header.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import { Rogue, SPAM } from '../actors/rogue.ts'
import { Sender } from '../actors/sender.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import { count } from '../settings.ts'

/** Every way in which a copied header might be made to pay for spam at this ISP. */
function thefts(thief: Rogue, letter: PledgedMessage, to: Isp): PledgedMessage[] {
  const { header, sender } = letter
  const { pledge, backing, domainStamp } = header
  const stolen: Bond = { id: pledge.bond, owner: sender, expires: pledge.bondExpires, backing }
  const own = thief.write(stolen, to)
  const ownSender = `offers@${thief.identity.domain}`
  const inVictimsName = { ...own.header.pledge, origin: pledge.origin }
  return [
    // The header as it is, on another text, and then for another recipient as well.
    { ...letter, digest: SPAM },
    { ...letter, digest: SPAM, recipient: own.recipient },
    // The header, doctored to name the spam's digest.
    { ...letter, digest: SPAM, header: { ...header, digest: SPAM } },
    // The bond under the thief's own pledge: from the victim's address, and from the thief's.
    own,
    { ...own, sender: ownSender },
    { ...own, sender: ownSender, header: { ...own.header, domainStamp } },
    // A new pledge in the victim's name: with the thief's signature, and with the copied one.
    { ...own, header: { ...own.header, domainStamp, pledge: inVictimsName } },
    {
      ...own,
      header: { ...own.header, domainStamp, pledge: { ...inVictimsName, signature: pledge.signature } },
    },
  ]
}

/** Only text travels, so a forger cannot choose what is derived from it, such as a pledge's id. */
function asMailed(arrival: PledgedMessage): PledgedMessage {
  return { ...arrival, header: must(parseBondHeader(formatBondHeader(arrival.header))) }
}

export const thief = bondScenario({
  name: 'thief',
  summary: "An eavesdropper copies the bonds from an honest sender's mail, and tries to spam with them.",
  settings: { bonds: count(1, 1_000_000, 100, 'The messages whose bonds are copied') },
  figures: { victimsBondsLost: { label: "victim's bonds revoked", unit: 'count' } },
  messages: ({ bonds }) => bonds * 9,
  setUp(world) {
    const rogue = new Rogue(world, world.addAttacker('thief'))
    const victim = new Sender(world, world.isps[0] as Isp, 'victim')
    const copied = new Set<string>()
    // It signs for each bond once, or it would be convicted and its other tricks would go untried.
    const copy = async (letter: PledgedMessage, receiver: Isp): Promise<void> => {
      if (copied.has(letter.header.pledge.bond)) return
      copied.add(letter.header.pledge.bond)
      const to = copied.size % 2 === 1 ? receiver : victim.pickReceiver()
      for (const theft of thefts(rogue, letter, to)) await world.spam.send(to, asMailed(theft))
    }
    world.timeline.play(victim.correspond(world.wantedFlow(0), world.settings.bonds, HOUR, copy))
    return () => ({ victimsBondsLost: victim.lost })
  },
})
