import { Refusal } from '../../../base/refusal.ts'
import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import { isPoolBacking } from '../../../bonds/bond.ts'
import {
  BOND_FIELD,
  type BondHeader,
  formatBondHeader,
  isAddressedTo,
  parseBondHeader,
} from '../../../bonds/bond-header.ts'
import type { Field } from '../../../bonds/digest.ts'
import { announcedShare } from '../../../bonds/toll.ts'
import type { Payer } from '../../config/senders.ts'
import type { Contacts } from '../../directory/contacts.ts'
import type { Isps } from '../../directory/isps.ts'
import type { Message } from '../../message/message.ts'
import {
  asRefusal,
  digestFor,
  MAX_PER_COPY,
  NO_POSTAGE,
  NO_SENDER,
  type Postage,
  type Verdict,
  verdictOf,
} from '../../postage/postage.ts'
import type { Ledger, PledgedMessage } from './ledger/ledger.ts'
import type { Submission } from './ledger/submissions.ts'
import { noFreeBond } from './ledger/wallet.ts'
import type { Tolls } from './toll/start.ts'

const TOO_MANY = new Refusal('over-limit', `one copy of a message carries at most ${MAX_PER_COPY} pledges`)

/** A message's bond headers. */
interface Carried {
  readonly sender: string
  readonly message: Message
  readonly headers: readonly BondHeader[]
  /** The answer for a recipient for whom none of them is meant. */
  readonly otherwise: Refusal
}

/** The two milter listeners check one message in turn. They get the same headers, whose proofs are then known. */
const parsedFrom = new WeakMap<readonly string[], (BondHeader | Refusal)[]>()

function readHeaders(message: Message): Carried | Refusal {
  const values = message.values(BOND_FIELD)
  if (values.length === 0) return NO_POSTAGE
  if (values.length > MAX_PER_COPY) return TOO_MANY
  const { sender } = message
  if (sender === undefined) return NO_SENDER
  const parsed = parsedFrom.get(values) ?? values.map(parseBondHeader)
  parsedFrom.set(values, parsed)
  return {
    sender,
    message,
    headers: parsed.filter((header): header is BondHeader => !(header instanceof Refusal)),
    otherwise:
      parsed.find((header) => header instanceof Refusal) ??
      new Refusal('not-for-us', 'the message has pledges, but none for this recipient'),
  }
}

/** Offers each header that is meant for the recipient until one is taken. A message sent twice can have two. */
async function offer(
  carried: Carried,
  recipient: string,
  take: (arrival: PledgedMessage) => Promise<Refusal | undefined>,
): Promise<BondHeader | Refusal> {
  const { headers, sender, message, otherwise } = carried
  let first: Refusal | undefined
  for (const header of headers.filter((candidate) => isAddressedTo(candidate, recipient))) {
    const refusal = await take({ header, sender, recipient, digest: await message.digestLike(header.digest) })
    if (!refusal) return header
    first ??= refusal
  }
  return first ?? otherwise
}

/** A pledge that is only used up has passed every other check, and still proves who sent the message. */
function failure({ headers }: Carried, recipient: string, refusal: Refusal): Verdict {
  if (refusal.reason !== 'replayed') return verdictOf(refusal)
  const origin = headers.find((header) => isAddressedTo(header, recipient))?.pledge.origin
  return { ...verdictOf(refusal), origin }
}

/** Hears of each payer who needed a bond, and of where it came from, or why there was none. */
export type DrawnOn = (payer: Payer, source: 'pool' | 'wallet' | Refusal) => void

/** A submission, with the share that its receiver announces. */
type Tolled = Submission & { readonly toll: number }

/** Bonds as postage: the translation between a message's fields and the ledger. */
export class BondPostage implements Postage {
  readonly kind = 'bond'
  readonly #isps: Isps
  readonly #ledger: Ledger
  readonly #contacts: Pick<Contacts, 'keysOf' | 'meet'>
  readonly #tolls: Tolls
  readonly #drawnOn: DrawnOn

  constructor(
    ledger: Ledger,
    contacts: Pick<Contacts, 'keysOf' | 'meet'>,
    isps: Isps,
    tolls: Tolls,
    drawnOn: DrawnOn,
  ) {
    this.#tolls = tolls
    this.#isps = isps
    this.#drawnOn = drawnOn
    this.#ledger = ledger
    this.#contacts = contacts
  }

  async attach(message: Message, payer: Payer, recipients: readonly string[]): Promise<(Field | Refusal)[]> {
    const submissions = await this.#submissions(message, payer, recipients)
    let room = MAX_PER_COPY - message.values(BOND_FIELD).length
    return Promise.all(
      submissions.map(async (submission) => {
        if (submission instanceof Refusal) return submission
        if (room-- <= 0) return TOO_MANY
        const header = await this.#ledger.pledge(submission).catch(asRefusal)
        if (header instanceof Refusal) {
          this.#drawnOn(payer, header)
          return header
        }
        this.#drawnOn(payer, isPoolBacking(header.backing) ? 'pool' : 'wallet')
        this.#tolls.limit.notePledge(submission.receiver, submission.toll)
        this.#contacts.meet(domainOf(submission.recipient), submission.receiver)
        return { name: BOND_FIELD, value: formatBondHeader(header) }
      }),
    )
  }

  async quote(
    message: Message,
    payer: Payer,
    recipients: readonly string[],
  ): Promise<(Refusal | undefined)[]> {
    const { wallet, pool } = this.#ledger
    const submissions = await this.#submissions(message, payer, recipients)
    if (submissions.every((submission) => submission instanceof Refusal)) return submissions
    const stopped = await this.#ledger.checkCanPledge()
    let free = await wallet.countFree(payer.sender, submissions.length)
    let pooled = await pool.countFree(poolUserOf(payer), submissions.length)
    const answers: (Refusal | undefined)[] = []
    for (const submission of submissions) {
      if (submission instanceof Refusal) answers.push(submission)
      else if (stopped || (await wallet.hasPledged(submission))) answers.push(stopped)
      else if ((submission.poolUser !== undefined && pooled-- > 0) || free-- > 0) answers.push(undefined)
      else answers.push(noFreeBond(payer.sender))
    }
    if (free < 0) this.#drawnOn(payer, noFreeBond(payer.sender))
    return answers
  }

  async check(message: Message, recipients: readonly string[], dryRun: boolean): Promise<Verdict[]> {
    const carried = readHeaders(message)
    if (carried instanceof Refusal) return recipients.map(() => verdictOf(carried))
    const unread = new Set(carried.headers)
    const receive = (arrival: PledgedMessage): Promise<Refusal | undefined> => {
      unread.delete(arrival.header)
      return this.#tolls.toll.receive(arrival, dryRun)
    }
    const verdicts = await Promise.all(
      recipients.map(async (recipient): Promise<Verdict> => {
        const header = await offer(carried, recipient, receive).catch(asRefusal)
        if (header instanceof Refusal) return failure(carried, recipient, header)
        const { origin } = header.pledge
        this.#contacts.meet(domainOf(carried.sender), origin)
        return { result: 'pass', postage: this.kind, origin, cost: this.#tolls.passSeconds }
      }),
    )
    // Others' pledges are evidence too.
    if (!dryRun && unread.size > 0) await this.#notice(unread, carried.sender)
    return verdicts
  }

  async witness(message: Message): Promise<void> {
    const carried = readHeaders(message)
    if (!(carried instanceof Refusal)) await this.#notice(carried.headers, carried.sender)
  }

  forfeit(message: Message, recipient: string): Promise<Refusal | undefined> {
    return settle(message, recipient, (arrival) => this.#tolls.toll.forfeit(arrival))
  }

  refund(message: Message, recipient: string): Promise<Refusal | undefined> {
    return settle(message, recipient, (arrival) => this.#tolls.toll.refund(arrival))
  }

  /** No verdict rests on this, so a fault changes nothing. */
  async #notice(headers: Iterable<BondHeader>, sender: string): Promise<void> {
    await Promise.allSettled([...headers].map((header) => this.#ledger.notice(header, sender)))
  }

  #submissions(message: Message, payer: Payer, recipients: readonly string[]): Promise<(Tolled | Refusal)[]> {
    const common = { sender: payer.sender, messageId: message.identity() }
    const submit = async (recipient: string): Promise<Tolled | Refusal> => {
      const domain = domainOf(recipient)
      const [receiver] = await this.#contacts.keysOf(domain)
      if (!receiver) return new Refusal('not-taking-part', `${domain} publishes no poebond key`)
      const toll = announcedShare(await this.#isps.featuresOf(domain))
      const dear = this.#isps.isOurs(receiver)
        ? undefined
        : await this.#tolls.limit.check(domain, receiver, toll)
      if (dear) return dear
      const digest = await digestFor(this.#isps, message, recipient)
      const isPooled = this.#ledger.pool.isOpen && (await this.#isps.takes(domain, 'pool-bonds'))
      return {
        ...common,
        recipient,
        receiver,
        digest,
        toll,
        poolUser: isPooled ? poolUserOf(payer) : undefined,
      }
    }
    return Promise.all(recipients.map((recipient) => submit(recipient).catch(asRefusal)))
  }
}

/** Aliases and subaddresses bring no more of the pool. */
export function poolUserOf({ user }: Pick<Payer, 'user'>): string {
  return mailboxOf(user)
}

async function settle(
  message: Message,
  recipient: string,
  act: (arrival: PledgedMessage) => Promise<Refusal | undefined>,
): Promise<Refusal | undefined> {
  const carried = readHeaders(message)
  const outcome = carried instanceof Refusal ? carried : await offer(carried, recipient, act)
  return outcome instanceof Refusal ? outcome : undefined
}
