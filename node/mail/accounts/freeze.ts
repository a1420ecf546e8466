import { Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import { submitterOf } from '../answer.ts'
import type { MailContext } from '../context.ts'
import { settleCopy } from '../edits.ts'
import type { Copy } from '../spool/copy.ts'
import { isTrusted, type TrustStanding } from '../trust/lists.ts'
import type { Unfrozen } from './words.ts'

// Stops a stolen account, and takes back what its thief has gained.

type Forgotten = {
  readonly recipient: string
  readonly sender: string
  readonly standing: TrustStanding
  readonly since: string
  /** The trust had replaced a block, which holds again. */
  readonly isBlockedAgain: boolean
}

/** If it `isDry`, it only says what it would do. */
export async function freeze(mail: MailContext, address: string, since: Seconds, isDry: boolean) {
  const { senders, frozen, trust, choices, userCards, log } = mail
  // A login that alone is given this address is the account behind it. Of several, nothing says which is the thief's.
  const owners = senders.loginsOwning(address)
  const [logins, otherLogins] = owners.length === 1 ? [owners, []] : [[], owners]
  const refusal = isDry ? undefined : await frozen.add(address, logins, since)
  if (refusal) return refusal

  const forgotten: Forgotten[] = []
  const undone: string[] = []
  for (const mailbox of new Set([address, ...logins].flatMap((login) => senders.mailboxesOf(login)))) {
    for (const entry of await trust.lists.forgetSince(mailbox, since, { isDry, pacer: mail.pacer })) {
      const { sender, standing, first = entry.since, wasBlocked = false } = entry
      forgotten.push({
        recipient: mailbox,
        sender,
        standing,
        since: isoTime(first),
        isBlockedAgain: wasBlocked,
      })
    }
    if (!isDry) await trust.grants.review(mailbox, async (pair) => isTrusted(await trust.lists.lookUp(pair)))
    if ((await choices.of(mailbox)).openUntil) {
      if (!isDry) await choices.change(mailbox, { openUntil: undefined })
      undone.push(`The opening of the inbox of ${mailbox}`)
    }
  }
  for (const card of userCards) undone.push(...((await card.undoSince?.(address, since, isDry)) ?? []))
  const copies = await copiesFrom(mail, [address, ...logins])
  const names = [address, ...logins]
  const bare = names
    .map((name) => name.replace(/@[^@]*$/, ''))
    .filter((name) => names.includes(senders.userOf(name)))
  const sent = await mail.history.countSent([...names, ...bare], since)
  if (!isDry)
    log.warn({ address, logins, since: isoTime(since), forgotten: forgotten.length }, 'account frozen')
  return {
    ...{ address, dryRun: isDry, since: isoTime(since), logins, otherLogins, forgotten, undone },
    /** How many messages it has sent since then. None may mean that the address is mistyped. */
    sent,
    /** Its copies in the spool. */
    waiting: copies.length,
  }
}

/** With `drop`, the copies that came into the spool while a thief may have had the account are deleted. The others leave. */
export async function unfreeze(
  mail: MailContext,
  address: string,
  drop: boolean,
): Promise<Unfrozen | Refusal> {
  const { frozen, spool, pacer, log } = mail
  const all = await frozen.list()
  const found = all.find((one) => one.address === address)
  const other = all.find(({ logins }) => logins.includes(address))
  if (other && !found)
    return new Refusal('frozen', `${address} is frozen as the login of ${other.address}. Unfreeze that`)
  if (!found) return { address, wasFrozen: false, dropped: 0, resumed: 0 }

  const copies = await copiesFrom(mail, [address, ...found.logins])
  const isDropped = ({ since }: Copy): boolean => drop && found.since <= since
  const dropped = copies.filter(isDropped)
  await pacer.inPages(dropped, async (page) => {
    for (const copy of page)
      await settleCopy(mail, copy, 'drop', 'the operator dropped it, as sent by a thief')
  })
  await frozen.remove(address)
  const resumed = copies.filter((copy) => !isDropped(copy)).map(({ id }) => id)
  await spool.wakeMany(resumed)
  log.warn({ address, dropped: dropped.length }, 'account unfrozen')
  return { address, wasFrozen: true, dropped: dropped.length, resumed: resumed.length }
}

/** The mail of these accounts that has not left the spool. */
async function copiesFrom({ spool, frozen }: MailContext, names: readonly string[]): Promise<Copy[]> {
  const found: Copy[] = []
  for await (const copy of spool.all())
    if (submitterOf(copy.arrival) && frozen.namesOn(copy).some((name) => names.includes(name)))
      found.push(copy)
  return found
}
