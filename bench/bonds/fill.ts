import { randomBytes } from 'node:crypto'
import { systemClock } from '../../base/time.ts'
import { BOUND_LIFE } from '../../bonds/stamp.ts'
import { windowFrom } from '../../bonds/window.ts'
import { withEntry } from '../../node/bonds/evidence/register.ts'
import { configuredNetwork } from '../../node/config/node.ts'
import { Folder } from '../../node/folder.ts'
import { openLevelStore } from '../../node/store/level.ts'

const AT_ONCE = 2000

/** Puts delivered pledges in a stopped node's register. They are random bytes, which take the room of real ones. */
export async function fillRegister(dir: string, count: number): Promise<void> {
  const folder = new Folder(dir)
  const network = configuredNetwork(await folder.config())
  const [origin, receiver] = [
    (await new Folder(`${dir}/../a.test`).signer()).key,
    (await folder.signer()).key,
  ]
  const store = await openLevelStore(folder.storePath)
  const now = systemClock()
  const add = (): Promise<unknown> => {
    const noise = randomBytes(160)
    const hex = (at: number): string => noise.toString('hex', at, at + 32)
    const terms = {
      origin,
      receiver,
      bond: hex(0),
      bondExpires: now + BOUND_LIFE,
      window: windowFrom(now),
      releases: [],
    }
    const pledge = { ...terms, tag: hex(32), id: hex(64), signature: noise.subarray(96) }
    return withEntry(
      store,
      pledge,
      now,
      async (entry) => entry.hold(network, pledge) ?? entry.deliver(pledge),
    )
  }
  for (let done = 0; done < count; done += AT_ONCE) await Promise.all(Array.from({ length: AT_ONCE }, add))
  await store.close()
}
