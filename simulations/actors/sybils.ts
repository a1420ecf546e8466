import { BOUND_LIFE } from '../../bonds/stamp.ts'
import { signRevocation } from '../../bonds/statement.ts'
import type { Isp } from '../model/isp.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import { pledgeSpam, Rogue, SPAM } from './rogue.ts'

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
 * Gossip never shows the stamp behind a pledge, so a member can pledge made-up bonds and revoke them, by turns
 * under its own key and under one made for the purpose. Each such statement is true, and asks to be kept for a year.
 */
export async function* flood(world: World, isp: Isp): Script {
  const { floodStatements, floodRate } = world.settings
  const rogue = new Rogue(world, isp.identity)
  const random = world.random.fork(`flood/${isp.identity.domain}`)
  const model = await rogue.bond(0)
  const start = world.now
  for (let count = 0; count < floodStatements; count++) {
    yield start + count / floodRate
    const signer = count % 2 === 0 ? rogue.signer : world.crypto.newSigner()
    const bond = { ...model, id: random.hex(32), expires: world.clock() + BOUND_LIFE }
    const { header } = pledgeSpam(
      rogue,
      bond,
      { receiver: signer.key, recipient: model.owner, digest: SPAM },
      world.clock(),
    )
    const revocation = signRevocation(rogue.network, signer, header, world.clock())
    // In its own journal, the statement is also on offer to peers that catch up.
    await isp.ledger.hear(revocation)
    world.gossip.publish(isp, revocation)
  }
}
