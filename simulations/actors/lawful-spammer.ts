import { Refusal } from '../../base/refusal.ts'
import { DAY, HOUR, type Seconds } from '../../base/time.ts'
import { freeAt } from '../../bonds/reuse.ts'
import { lastDelivery } from '../../bonds/window.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import { choice, count } from '../settings.ts'
import type { Sender } from './sender.ts'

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

/** Mints once, then sends spam on every bond that the real wallet will pledge, for as long as it will. */
export async function* spamByTheRules(
  world: World<{ days: number; delivery: 'prompt' | 'late' }>,
  spammer: Sender,
): Script {
  const { bonds, days, delivery } = world.settings
  /** When the bonds that it has pledged come back, if nobody revokes them. */
  const returns = new Set<Seconds>()
  await spammer.mint(bonds)
  while (world.now < days * DAY) {
    const to = spammer.pickReceiver()
    const letter = await spammer.write(to)
    if (letter instanceof Refusal) {
      const [next] = returns
      if (next === undefined) return
      returns.delete(next)
      yield world.now + next - spammer.isp.clock()
      continue
    }
    returns.add(freeAt([letter.header.pledge]))
    const slack = lastDelivery(letter.header.pledge.window) - world.clock() - HOUR
    world.timeline.at(world.now + (delivery === 'late' ? slack : 0), () => world.spam.send(to, letter))
    yield world.now
  }
}
