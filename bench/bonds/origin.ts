import { randomBytes } from 'node:crypto'
import { must } from '../../base/refusal.ts'
import { systemClock } from '../../base/time.ts'
import { appraise, formatBondHeader, SALT_BYTES, tagOf } from '../../bonds/bond.ts'
import { orderFor, POOL } from '../../bonds/bound-stamp.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import { signPledge } from '../../bonds/pledge.ts'
import { windowFrom } from '../../bonds/window.ts'
import { mint } from '../../minting/mint.ts'
import { configuredNetwork } from '../../node/config/node.ts'
import { Folder } from '../../node/folder.ts'

/** Mints a new bond and pledges it. Resolves to the value of the POE-Bond field. */
export type Origin = (sender: string, recipient: string, digest: Hash) => Promise<string>

/** Speaks for the test ISP in this folder, whose node need not run. */
export async function originIn(dir: string, receiver: Key, role: 'user' | 'pool' = 'user'): Promise<Origin> {
  const folder = new Folder(dir)
  const [config, signer] = [await folder.config(), await folder.signer()]
  const network = configuredNetwork(config)
  const domainStamp = await mint(orderFor(network, signer.key, 'domain', config.domain, systemClock()))
  return async (sender, recipient, digest) => {
    const now = systemClock()
    const stamp = await mint(orderFor(network, signer.key, role, role === 'pool' ? POOL : sender, now))
    const backing = { kind: 'stamp', stamp } as const
    const { id, expires } = must(await appraise(network, signer.key, backing, now, role))
    const salt = randomBytes(SALT_BYTES)
    const terms = { bond: id, bondExpires: expires, receiver, window: windowFrom(now), releases: [] }
    const pledge = signPledge(network, signer, { ...terms, tag: tagOf(salt, recipient, digest) })
    return formatBondHeader({ pledge, domainStamp, backing, salt, digest })
  }
}
