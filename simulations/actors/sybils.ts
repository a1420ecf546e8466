import { signRevocation } from '../../bonds/statement.ts'
import type { Isp } from '../model/isp.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import { Rogue } from './rogue.ts'

/** Members that swallow all gossip, and members that pour their own into it. Any scenario can have them. */
export function addSybils(world: World): void {
  // Where there is no gossip, nobody would pay to be a member of it.
  if (world.defence.carries.length === 0) return
  const { dropperShare, flooders, isps } = world.settings
  const droppers = Math.round((isps * dropperShare) / (1 - dropperShare))
  for (let n = 1; n <= droppers; n++) world.addAttackerNode(`dropper${n}`, { listens: false })
  for (let n = 1; n <= flooders; n++) {
    world.timeline.play(flood(world, world.addAttackerNode(`flooder${n}`, { listens: true })))
  }
}

/**
 * Gossip never shows the stamp behind a pledge, so a member can pledge made-up bonds to itself and revoke
 * them. Each such statement is true, and asks to be kept for a year.
 */
async function* flood(world: World, isp: Isp): Script {
  const { floodStatements, floodRate } = world.settings
  const rogue = new Rogue(world, isp.identity)
  const random = world.random.fork(`flood/${isp.identity.domain}`)
  const model = await rogue.bond(0)
  for (let count = 0; count < floodStatements; count++) {
    yield count / floodRate
    const { header } = rogue.write({ ...model, id: random.hex(32) }, isp)
    const revocation = signRevocation(rogue.network, rogue.signer, header, world.clock())
    // In its own journal, the statement is also on offer to peers that catch up.
    await isp.ledger.hear(revocation)
    world.gossip.publish(isp, revocation)
  }
}
