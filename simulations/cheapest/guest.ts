import { must } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import { BOND_SECONDS } from '../../bonds/price.ts'
import { windowFrom } from '../../bonds/window.ts'
import { Guests } from '../../node/bonds/guests.ts'
import { SPAM } from '../actors/rogue.ts'
import type { Isp } from '../model/isp.ts'
import { readingDelay } from '../model/recipients.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'

/** A spammer with no ISP of its own leaves bonds with a receiver, and sends all that each will cover. It needs no domain stamp. */
export async function* spamAsGuest(
  world: World<{ days: number; guestMessages: number }>,
  counts: { sent: number; read: number },
): Script {
  const { settings } = world
  const [isp] = world.isps as [Isp]
  const random = world.random.fork('guest')
  const guests = new Guests(isp.context, {
    messagesPerBond: settings.guestMessages,
    share: settings.toll,
    bondSeconds: BOND_SECONDS,
  })
  const senders = Array.from({ length: settings.bonds }, (_, number) => `offers${number}@guest.test`)
  for (const sender of senders)
    must(
      await guests.add({
        kind: 'stamp',
        stamp: world.crypto.mint(isp.key, 'user', sender, isp.clock()).stamp,
      }),
    )
  const catchRate = 1 - (1 - settings.honeypotRate) * (1 - settings.filterRate)
  for (let before = -1; before < counts.sent && world.now < settings.days * DAY; ) {
    before = counts.sent
    for (const sender of senders) {
      for (;;) {
        const delivery = {
          sender,
          recipient: `user${counts.sent}@${isp.identity.domain}`,
          name: '',
          digest: SPAM,
        }
        if (!(await guests.cover(delivery))) break
        counts.sent++
        const isCaught = random.chance(catchRate)
        if (!isCaught) counts.read++
        // Even a filter's verdict comes after the rest of the burst.
        if (isCaught || random.chance(settings.complaintRate))
          world.timeline.at(world.now + (isCaught ? 0 : readingDelay(settings, random)), () =>
            guests.settle(delivery, 'forfeit'),
          )
      }
    }
    yield world.now + windowFrom(isp.clock()).until - isp.clock()
  }
}
