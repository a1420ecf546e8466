import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, MINUTE, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Problem } from '../../http/languages.ts'
import { spellingOf } from '../../message/message.ts'
import { useQuotas } from '../../store/quota.ts'
import { hashed, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import type { MailContext } from '../context.ts'
import { editEntry, isReaderOf, MAX_FORWARDERS, recheckHeld, setLevel, settleCopy } from '../edits.ts'
import { OPEN_MINUTES } from '../levels/levels.ts'
import { isUnpaid, type UnpaidCopy } from '../spool/copy.ts'
import { boundLists } from '../trust/bound-lists.ts'
import { parentsOf } from '../trust/lists.ts'
import { splitParty } from '../trust/party.ts'
import { partyFrom } from '../trust/typed-party.ts'
import { type Position, shownSubject } from './held.ts'
import { updateSummary } from './link-mail.ts'

// What a user can do on their own page, and what they are then told.

/** Each action, and the card in which its outcome is said. */
export const CARD_OF = {
  release: 'held',
  allow: 'held',
  refuse: 'held',
  'allow-domain': 'held',
  trust: 'add',
  block: 'add',
  forget: 'trusted',
  unblock: 'blocked',
  'unblock-unproven': 'blocked',
  strict: 'protection',
  usual: 'protection',
  open: 'protection',
  close: 'protection',
  'digest-on': 'digest',
  'digest-off': 'digest',
} as const

type Action = keyof typeof CARD_OF

const text = z.string().default('')
export const actionForm = z.object({
  do: z.enum(Object.keys(CARD_OF) as [Action]),
  id: text,
  party: text,
  name: text,
  kind: z.enum(['sender', 'list', 'forwarder']).default('sender'),
})
type Form = z.output<typeof actionForm>

/** What the actions need of a held message. It is kept, since a second tap comes when the message has left. */
interface Known extends Position {
  readonly subject: string
  readonly sender: string | undefined
  readonly isProven: boolean
  readonly list: string | undefined
  /** What "Trust" trusts. */
  readonly parties: readonly string[]
  /** The `@domain` of a proven newsletter that nothing but its address tells from other mail. */
  readonly domain: string | undefined
  readonly isReleased: boolean
}

/** What was done. Each sentence is a message of the catalogue, and the party that it names. */
export interface Done {
  readonly action: Action
  readonly at: Seconds
  readonly sentences: readonly (readonly [id: string, party?: string])[]
  /** Of the row that it took away. */
  readonly position?: Position
  readonly message?: Known
}
type Outcome = Omit<Done, 'action' | 'at'>

/** The last thing that a user did to a message, an entry or a card. So a page takes no word from its own address. */
const latest = table<Done>('user-action')
const keyOf = (mailbox: string, target: string): string => `${hashed(mailbox)}/${hashed(target)}`

const DAILY_ADDITIONS = 500
/** After this, a page that is loaded again does not repeat the news. */
const NEWS_LIFE = 5 * MINUTE
const GONE: Problem = { reason: 'unknown-copy', id: 'users-error-gone' }

/** Names what a form acts on. */
export function targetOf(form: Form): string {
  const card = CARD_OF[form.do]
  return hashed(card, card === 'held' ? form.id : form.party + form.name)
}

export async function recentlyDone(
  mail: MailContext,
  mailbox: string,
  target: string,
): Promise<Done | undefined> {
  const done = await mail.store.get(latest, keyOf(mailbox, target))
  return done && mail.clock() < done.at + NEWS_LIFE ? done : undefined
}

/** Doing the same again changes nothing, and succeeds. */
export async function carryOut(mail: MailContext, mailbox: string, form: Form): Promise<Problem | undefined> {
  const { do: action, party, kind, name } = form
  const key = keyOf(mailbox, targetOf(form))
  const earlier = (): Promise<Done | undefined> => mail.store.get(latest, key)
  const note = (outcome: Outcome): Promise<undefined> =>
    mail.store.transact(`user-action/${key}`, async (transaction) => {
      const at = mail.clock()
      return void transaction.put(latest, key, { ...outcome, action, at }, at + HOUR)
    })

  if (CARD_OF[action] === 'held') return actOnMessage(mail, mailbox, form, earlier, note)
  if (action === 'trust' || action === 'block') {
    const sender = partyFrom(kind, name)
    if (sender instanceof Refusal || !domainOf(sender).includes('.'))
      return { reason: 'malformed', id: `users-error-not-${kind}` }
    const standing = action === 'trust' ? 'listed' : 'blocked'
    const problem = (await countAddition(mail, mailbox)) ?? (await add(mail, mailbox, [sender], standing))
    return problem ?? note({ sentences: [sentenceOn(sender, standing)] })
  }
  if (action === 'forget' || action === 'unblock' || action === 'unblock-unproven') {
    const since = await remove(mail, mailbox, party, action === 'unblock-unproven')
    const position = since === undefined ? (await earlier())?.position : { id: party, since }
    return note({
      sentences: [[`users-done-${action === 'forget' ? 'forget' : 'unblock'}`, party.slice(0, 600)]],
      position,
    })
  }

  if (action === 'strict' && (await setLevel(mail, mailbox, 'strict')))
    return { reason: 'not-configured', id: 'users-error-no-strict' }
  // A level below the site's is the operator's to give.
  if (action === 'usual' && (await mail.choices.of(mailbox)).level === 'strict')
    await setLevel(mail, mailbox, undefined)
  if (action === 'open' || action === 'close') {
    const openUntil = action === 'open' ? mail.clock() + OPEN_MINUTES.usual * MINUTE : undefined
    await mail.choices.change(mailbox, { openUntil })
  }
  if (action === 'digest-on' || action === 'digest-off')
    await updateSummary(mail, mailbox, { isWanted: action === 'digest-on' })
  return note({ sentences: [[`users-done-${action}`]] })
}

async function actOnMessage(
  mail: MailContext,
  mailbox: string,
  { do: action, id }: Form,
  earlier: () => Promise<Done | undefined>,
  note: (outcome: Outcome) => Promise<undefined>,
): Promise<Problem | undefined> {
  /** Another tap may have sent the copy on its way at any step. */
  async function unlessGone(error: unknown): Promise<undefined> {
    if (await mail.spool.get(id)) throw error
    return undefined
  }
  const copy = await mail.spool.get(id)
  // One mailbox must not reach another's mail.
  const isWaiting = copy && isUnpaid(copy) && (await isReaderOf(mail, copy, mailbox))
  const waiting = isWaiting ? await learnAbout(mail, copy).catch(unlessGone) : undefined
  const known = waiting ?? (await earlier())?.message
  if (!known || (action !== 'refuse' && !waiting && !known.isReleased)) return GONE

  const { sender, isProven, list, parties, domain, since } = known
  const author = list ?? sender
  const trusted = action === 'allow' ? parties : action === 'allow-domain' && domain ? [domain] : []
  if (action !== 'release' && (!author || (action !== 'refuse' && trusted.length === 0)))
    return { reason: 'no-sender', id: 'users-error-no-sender' }
  const problem = action === 'release' ? undefined : await countAddition(mail, mailbox)
  if (problem) return problem
  const position = { id, since }

  if (author && action === 'refuse') {
    // Blocking the real owner of a forged name would serve the forger.
    const isForged = !list && !isProven
    if (isForged) await mail.trust.lists.noteForged({ recipient: mailbox, sender: author })
    else await add(mail, mailbox, [author], 'blocked')
    const blocked = isForged ? (['users-blocked-unproven', author] as const) : sentenceOn(author, 'blocked')
    return note({ message: known, position, sentences: [['users-done-refuse'], blocked] })
  }
  const isOnlyClaimed = (party: string): boolean => party === sender && !isProven
  const sentences = trusted.map((party) =>
    isOnlyClaimed(party) ? (['users-trusted-unproven', party] as const) : sentenceOn(party, 'listed'),
  )
  // Noted first, so that another tap finds either the copy or this.
  await note({
    message: { ...known, isReleased: true },
    position,
    sentences: [['users-done-release'], ...sentences],
  })
  // Trust alone would not free a message that cannot prove its sender.
  if (copy && waiting) await settleCopy(mail, copy, 'release', 'the recipient released it').catch(unlessGone)
  return add(mail, mailbox, trusted, 'listed')
}

async function learnAbout({ spool, trust }: MailContext, copy: UnpaidCopy): Promise<Known> {
  const { id, since, sender } = copy
  const { proven: isProven, list } = copy.stage
  const message = await spool.open(copy)
  // A filter may have broken the copy's signatures, so what was proven on arrival counts.
  const proof = { ...trust.proofOf(message, since), holdsFor: async () => isProven }
  let relay = list
  for (const bound of boundLists(message, spellingOf(copy.recipient), proof))
    if (!relay && (await bound.isProven().catch(() => false))) relay = bound.party
  // Some newsletters change their address, and others their List-Id.
  const isAuthorTrusted = !relay || (!list && isProven)
  const parties = [relay, isAuthorTrusted ? sender : undefined].flatMap((one) => one ?? [])
  const isNewsletter = sender && isProven && !relay && message.hasField('List-Unsubscribe')
  const domain = isNewsletter ? `@${domainOf(sender)}` : undefined
  return {
    id,
    since,
    sender,
    isProven,
    list,
    parties,
    domain,
    subject: shownSubject(message),
    isReleased: false,
  }
}

async function countAddition({ store, clock }: MailContext, mailbox: string): Promise<Problem | undefined> {
  const quota = { of: ['entries', mailbox], most: DAILY_ADDITIONS, per: DAY }
  if (await useQuotas(store, clock(), [quota])) return undefined
  return { reason: 'rate-limited', id: 'users-error-additions', values: { count: DAILY_ADDITIONS } }
}

async function add(
  mail: MailContext,
  recipient: string,
  parties: readonly string[],
  standing: 'listed' | 'blocked',
): Promise<Problem | undefined> {
  for (const sender of parties) {
    const before = await editEntry(mail, { recipient, sender }, standing)
    if (!(before instanceof Refusal)) continue
    const id = standing === 'blocked' ? 'users-error-blocked-forwarder' : 'users-error-forwarders'
    return { reason: before.reason, id, values: { count: MAX_FORWARDERS } }
  }
  return undefined
}

/** Resolves to when the entry was made, if there was one. */
async function remove(
  mail: MailContext,
  recipient: string,
  sender: string,
  isForged: boolean,
): Promise<Seconds | undefined> {
  const [pair, { lists }] = [{ recipient, sender }, mail.trust]
  if (!isForged) {
    const before = await editEntry(mail, pair, undefined)
    return before instanceof Refusal ? undefined : before?.since
  }
  const before = (await lists.forgedFor(recipient)).find((one) => one.sender === sender)
  await lists.noteForged(pair, false)
  await recheckHeld(mail, pair)
  return before?.since
}

function sentenceOn(party: string, standing: 'listed' | 'blocked'): [string, string] {
  const isDomain = party.startsWith('@')
  const isParent = isDomain && standing === 'blocked' && parentsOf(`@sub.${domainOf(party)}`).includes(party)
  const kind = isParent ? 'subdomains' : isDomain ? 'domain' : splitParty(party).kind
  return [
    `users-${standing === 'listed' ? 'trusted' : 'blocked'}-${kind}`,
    isDomain ? domainOf(party) : party,
  ]
}

export const actionRecords = userRecords({
  table: latest,
  what: 'recent actions on their page',
  keyOf: (mailbox) => `${hashed(mailbox)}/`,
  lock: (key) => `user-action/${key}`,
})
