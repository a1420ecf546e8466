import { Refusal } from '../../base/refusal.ts'
import { domainOf } from '../../bonds/address.ts'
import type { MailContext } from './context.ts'
import type { Copy } from './spool/copy.ts'
import type { Pair, TrustEntry } from './trust/lists.ts'
import { splitParty } from './trust/party.ts'

// The changes that a person makes to lists and to held mail, from a command, the console or a user's page.

/** Each is tried on every message. */
const MAX_FORWARDERS = 50

/** Mail that is already held must follow the change. Resolves to the entry that it replaces. */
export async function editEntry(
  { trust, spool }: MailContext,
  { recipient, sender }: Pair,
  standing: 'listed' | 'blocked' | undefined,
): Promise<TrustEntry | Refusal | undefined> {
  const isForwarder = splitParty(sender).kind === 'forwarder'
  if (isForwarder && standing === 'blocked') {
    const advice = "Remove it, and its mail is judged as any stranger's"
    return new Refusal('malformed', `a forwarder cannot be blocked. ${advice}`)
  }
  if (isForwarder && standing && (await trust.lists.forwardersOf(recipient)).length >= MAX_FORWARDERS)
    return new Refusal('over-limit', `a recipient can want ${MAX_FORWARDERS} forwarders. Remove one first`)
  const before = await trust.set({ recipient, sender }, standing)
  if (standing !== 'listed') return before
  const freed: string[] = []
  for await (const copy of spool.heldFor(recipient)) {
    const names = [copy.sender, `@${domainOf(copy.sender ?? '')}`, copy.stage.list]
    if (isForwarder || names.includes(sender)) freed.push(copy.id)
  }
  // Any held mail may have come by a forwarder, but most has not, so that recheck is not urgent.
  await spool.wakeMany(freed, !isForwarder)
  return before
}

/** `why` is for the history. */
export async function settleCopy(
  { spool, history }: MailContext,
  copy: Copy,
  action: 'release' | 'drop',
  why: string,
): Promise<void> {
  await history.note('spool', await spool.open(copy), [{ recipient: copy.recipient, action, why }])
  await (action === 'drop' ? spool.remove(copy.id, 'dropped') : spool.wake(copy.id, true))
}
