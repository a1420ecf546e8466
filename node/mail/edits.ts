import { Refusal } from '../../base/refusal.ts'
import { domainOf } from '../../bonds/address.ts'
import { mailboxOf } from '../config/mailbox.ts'
import { spellingOf } from '../message/message.ts'
import type { MailContext } from './context.ts'
import { type Level, levelInForce, missingToAsk } from './levels/levels.ts'
import { type Copy, mailboxOfCopy, type UnpaidCopy } from './spool/copy.ts'
import { type Pair, parentsOf, type TrustEntry } from './trust/lists.ts'
import { BOUND_TO, splitParty } from './trust/party.ts'

// The changes that a person makes to lists, levels and held mail, from a command, the console or a user's page.

/** Each is tried on every message. */
export const MAX_FORWARDERS = 50

/** Mail that is already held must follow the change. Resolves to the entry that it replaces. */
export async function editEntry(
  mail: MailContext,
  { recipient, sender }: Pair,
  standing: 'listed' | 'blocked' | undefined,
): Promise<TrustEntry | Refusal | undefined> {
  const { trust } = mail
  const isForwarder = splitParty(sender).kind === 'forwarder'
  if (isForwarder && standing === 'blocked') {
    const advice = "Remove it, and its mail is judged as any stranger's"
    return new Refusal('malformed', `a forwarder cannot be blocked. ${advice}`)
  }
  const forwarders = isForwarder && standing ? await trust.lists.forwardersOf(recipient) : []
  if (forwarders.length >= MAX_FORWARDERS && !forwarders.includes(splitParty(sender).name))
    return new Refusal('over-limit', `a recipient can want ${MAX_FORWARDERS} forwarders. Remove one first`)
  const before = await trust.set({ recipient, sender }, standing)
  // Removing an entry can uncover the domain's trust, or end a block that kept paid mail waiting.
  if (standing !== 'blocked') await recheckHeld(mail, { recipient, sender })
  return before
}

/** Has the held mail judged again that an entry for this pair may cover. */
export async function recheckHeld(mail: MailContext, { recipient, sender }: Pair): Promise<void> {
  const { kind, name } = splitParty(sender)
  // Any held mail may have come by one of these, but most has not, so that recheck is not urgent.
  const isUnnamed = kind === 'forwarder' || (kind === 'list' && name.includes(BOUND_TO))
  const ids: string[] = []
  for await (const { id, sender: from = '', stage } of unpaidFor(mail, recipient))
    if (isUnnamed || [from, `@${domainOf(from)}`, ...parentsOf(from), stage.list].includes(sender))
      ids.push(id)
  await mail.spool.wakeMany(ids, !isUnnamed)
}

/** Mail that is held must follow this change too. */
export async function setLevel(
  mail: MailContext,
  owner: string,
  level: Level | undefined,
): Promise<Refusal | undefined> {
  if (level && levelInForce(mail.config, level) !== level) {
    const missing = missingToAsk(mail.config).join(' and ')
    return new Refusal('not-configured', `the level "${level}" needs ${missing}, to ask senders`)
  }
  await mail.choices.change(owner, { level })
  const held: string[] = []
  for await (const { id, stage } of unpaidFor(mail, owner)) if (stage.state === 'held') held.push(id)
  await mail.spool.wakeMany(held)
  return undefined
}

/** `why` is for the history. */
export async function settleCopy(
  { spool, history }: MailContext,
  copy: Copy,
  action: 'release' | 'drop',
  why: string,
): Promise<void> {
  if (action === 'drop' || copy.stage.state !== 'ready')
    await history.note('spool', await spool.open(copy), [
      { recipient: copy.recipient, action, why, copy: copy.id },
    ])
  await (action === 'drop' ? spool.remove(copy.id, 'discarded') : spool.wake(copy.id, true))
}

/** Whether a copy is for this mailbox, or for an alias that leads to it. */
export async function isReaderOf({ aliases }: MailContext, copy: Copy, mailbox: string): Promise<boolean> {
  return (
    mailboxOfCopy(copy) === mailbox || (await aliases.readersOf(spellingOf(copy.recipient))).includes(mailbox)
  )
}

/** The unpaid copies for an `@domain`, or for a mailbox and the aliases that lead to it. */
export async function* unpaidFor(mail: MailContext, owner: string): AsyncGenerator<UnpaidCopy> {
  yield* mail.spool.unpaidFor(owner)
  if (owner.startsWith('@')) return
  const mailbox = mailboxOf(owner)
  const aliases = await mail.aliases.leadingTo(mailbox)
  for (const alias of aliases.filter((one) => one.startsWith('@') || !aliases.includes(`@${domainOf(one)}`)))
    for await (const copy of mail.spool.unpaidFor(alias))
      if (mailboxOfCopy(copy) !== mailbox && (await isReaderOf(mail, copy, mailbox))) yield copy
}

/** Its reader has judged a message that is in Junk. So no payment may lift it, and no copy may follow it. */
export async function dropJunked(mail: MailContext, mailbox: string, digest: string): Promise<void> {
  for await (const copy of unpaidFor(mail, mailbox))
    if (copy.stage.state === 'junked' && copy.digest === digest) await mail.spool.remove(copy.id, 'discarded')
}
