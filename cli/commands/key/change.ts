import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { systemClock } from '../../../base/time.ts'
import { orderFor } from '../../../bonds/bound-stamp.ts'
import type { Key } from '../../../bonds/keys.ts'
import { ownMintCommand } from '../../../bonds/stamp.ts'
import { configuredNetwork } from '../../../node/config/node.ts'
import { Folder, newIspKey } from '../../../node/folder.ts'
import {
  type KeyReport,
  type KeyUse,
  lookUp,
  publishersOf,
  rolesOf,
  zoneLine,
} from '../../../node/operations/keys.ts'
import { adminApi } from '../../api.ts'

// The commands change the folder's files, and only ask the node whether that is safe. No token can change a key.

export async function listKeys(dir: string): Promise<(KeyReport & KeyUse)[]> {
  const { keys } = await adminApi(dir).demand('GET /v1/keys')
  return Promise.all(keys.map(async (one) => ({ ...one, ...(await useOf(dir, one.key)) })))
}

/** What the running node says of a key, if it holds that key. */
async function reportOn(dir: string, key: Key): Promise<KeyReport | undefined> {
  return (await adminApi(dir).demand('GET /v1/keys')).keys.find((one) => one.key === key)
}

function useOf(dir: string, key: Key): Promise<KeyUse> {
  return adminApi(dir).demand('GET /v1/keys/use', { query: { key } })
}

/** Makes the next key, unless there is one already. `mint` is the command for its domain stamp. */
export async function prepareKey(
  dir: string,
): Promise<{ key: Key; made: boolean; record: string; mint: string }> {
  const folder = new Folder(dir)
  const config = await folder.wholeConfig()
  const made = !(await folder.keys()).next
  if (made) await folder.addNextKey(newIspKey())
  const key = (await folder.keys()).next?.key ?? ''
  const { domain, directory } = config
  const listing = directory.dns ? await lookUp(config, domain).catch(() => undefined) : undefined
  const mint = ownMintCommand(orderFor(configuredNetwork(config), key, 'domain', domain, systemClock()))
  return { key, made, record: zoneLine(config, key, listing?.addresses[0]), mint }
}

export async function switchKey(dir: string, force: boolean): Promise<{ key: Key; former: Key } | Refusal> {
  const folder = new Folder(dir)
  const { current, next } = await folder.keys()
  if (!next) return new Refusal('unknown-key', 'there is no next key. Make one with "poebond key new"')
  const refusal = force ? undefined : await checkReady(folder, next.key)
  if (refusal) return refusal
  await folder.switchKeys()
  return { key: next.key, former: current.key }
}

async function checkReady(folder: Folder, key: Key): Promise<Refusal | undefined> {
  const held = await reportOn(folder.path, key)
  if (!held) return new Refusal('unknown-key', 'the node does not hold the next key yet. Restart it')
  if (!held.domainStampExpires)
    return new Refusal('no-domain-stamp', "the node is still minting the next key's domain stamp")
  const { lacking } = await publishersOf(await folder.wholeConfig(), key)
  if (lacking.length === 0) return undefined
  const problem = `the next key is not published by ${lacking.join(', ')}`
  return new Refusal('unknown-key', `${problem}. "poebond key new" prints its record`)
}

export async function dropKey(dir: string, name: string, force: boolean): Promise<{ key: Key } | Refusal> {
  const folder = new Folder(dir)
  const key = name.trim().toLowerCase()
  const role = rolesOf(await folder.keys()).find((one) => one.key === key)?.role
  if (!role) throw new Fault('usage', `${dir} has no key "${name}". "poebond key list" shows them.`)
  if (role === 'current') return new Refusal('in-use', 'that is the current key, which is never dropped')
  const needs = force ? '' : (await needsOf(folder, key)).join('; ')
  if (needs) return new Refusal('in-use', `the key is still needed: ${needs}. --force drops it all the same`)
  await folder.dropKey(key)
  return { key }
}

async function needsOf(folder: Folder, key: Key): Promise<string[]> {
  const held = await reportOn(folder.path, key)
  const { bonds, lastBondExpires, openPledges } = await useOf(folder.path, key)
  const { listing } = await publishersOf(await folder.wholeConfig(), key)
  return [
    held?.role === 'current' && 'the node has not been restarted since the switch',
    bonds > 0 && !held?.convicted && `it has bonds (${bonds}) until ${lastBondExpires}`,
    listing.length > 0 && `it is published by ${listing.join(', ')}`,
    openPledges > 0 && `mail pledged to it (${openPledges}) can still be called spam`,
  ].filter((need) => need !== false)
}
