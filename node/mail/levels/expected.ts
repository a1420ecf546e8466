import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { canonicalAddress, domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { organisationOf } from '../../message/addresses.ts'
import { type Message, spellingOf } from '../../message/message.ts'
import { hasRoom, type Quota } from '../../store/quota.ts'
import { submitterOf } from '../answer.ts'
import type { MailContext } from '../context.ts'
import { type HistoryEvent, isRefused } from '../history/history.ts'
import { splitParty } from '../trust/party.ts'
import type { Expected } from './levels.ts'

// Mail that a user has asked for: replies, bounces, and the lists that they post to.

/** Anyone may learn a Message-ID, from a list's archive for one. So each lets in only what its `quota` allows. */
export interface Expectation {
  readonly expected: Expected
  readonly quota?: Quota
}

const MAX_IDS = 5
const MAX_DEPARTURES = 20
/** A bounce quotes the header of the message after its own report. */
const BOUNCE_BYTES = 64 * 1024
/** For one message that left, besides two for each of its recipients: bounces in all, and replies in a day. */
const ALLOWED = { bounce: 3, reply: 20 }

const MESSAGE_ID = /<[!-;=?-~]{1,248}>/g
const QUOTED_ID = /^[ \t>]{0,8}Message-ID:\s{0,20}(<[!-;=?-~]{1,248}>)/gim

/** The mail of our users whose Message-ID a message quotes. */
export async function departuresQuoted(
  { history, senders, frozen }: MailContext,
  message: Message,
): Promise<HistoryEvent[]> {
  const idsIn = (name: string): string[] => message.values(name)[0]?.slice(-4096).match(MESSAGE_ID) ?? []
  const inBody =
    message.envelope.returnPath === '' ? [...(await startOfBody(message)).matchAll(QUOTED_ID)] : []
  const ids = [...idsIn('In-Reply-To'), ...inBody.map(([, id = '']) => id), ...idsIn('References').reverse()]
  const found = await Promise.all(
    [...new Set(ids)].slice(0, MAX_IDS).map((id) => history.find('departure', id, MAX_DEPARTURES)),
  )
  // One user must not open another's inbox by sending mail in their name.
  const own = found
    .flat()
    .filter(
      ({ sender = '', arrival }) =>
        !(senders.payerFor(sender, submitterOf(arrival) ?? 'trusted') instanceof Refusal),
    )
  // Nor may a thief, by answering what they sent.
  const isStolen = await Promise.all(own.map((event) => frozen.isByThief(event, event.at)))
  return own.filter((_, index) => !isStolen[index])
}

/** Whether a message answers one of these, for one of these mailboxes. A reply must also prove its sender. */
export async function answerTo(
  { store, clock, history }: MailContext,
  departures: readonly HistoryEvent[],
  { envelope, sender }: Message,
  mailboxes: readonly string[],
): Promise<Expectation | undefined> {
  const expected = envelope.returnPath === '' ? 'bounce' : 'reply'
  for (const { name, sender: author = '', arrival, outcomes } of departures) {
    const sentTo = outcomes.filter((one) => !isRefused(one)).map(({ recipient }) => recipient)
    const answerable = [
      author,
      ...(expected === 'bounce' && arrival.returnPath ? [spellingOf(arrival.returnPath)] : []),
    ]
    if (!answerable.some((address) => mailboxes.includes(mailboxOf(address)))) continue
    if (expected === 'reply' && !sentTo.some((address) => sender && isSameOrganisation(address, sender)))
      continue
    const most = ALLOWED[expected] + 2 * sentTo.length
    const quota = {
      of: [expected, name, mailboxOf(author)],
      most,
      per: expected === 'bounce' ? history.kept : DAY,
    }
    if (await hasRoom(store, clock(), quota)) return { expected, quota }
  }
  return undefined
}

/** Whether one of these mailboxes has written to the list that a message is proven to be from. */
export async function hasPostedTo(
  { trust }: MailContext,
  message: Message,
  list: string,
  mailboxes: readonly string[],
): Promise<boolean> {
  const { name } = splitParty(list)
  const named = /<mailto:([^>?]+)/i.exec(message.values('List-Post')[0]?.slice(0, 1024) ?? '')?.[1]
  const address = canonicalAddress(named ?? name.replace('.', '@'))
  if (!address || !isSameOrganisation(address, `@${name}`)) return false
  // A customer of a mail provider can add these fields, and name a friend there. Only a list takes over the return path.
  const { sender, envelope } = message
  if (sender !== address && sender === spellingOf(envelope.returnPath ?? '')) return false
  const found = await Promise.all(
    mailboxes.map((recipient) => trust.lists.hasWritten({ recipient, sender: address })),
  )
  return found.includes(true)
}

function isSameOrganisation(a: string, b: string): boolean {
  return organisationOf(domainOf(a)) === organisationOf(domainOf(b))
}

async function startOfBody({ body }: Message): Promise<string> {
  let text = ''
  for await (const chunk of body.chunks()) {
    text += Buffer.from(chunk.subarray(0, BOUNCE_BYTES - text.length)).toString('latin1')
    if (text.length === BOUNCE_BYTES) break
  }
  return text
}
