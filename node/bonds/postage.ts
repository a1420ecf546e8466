import { Refusal } from '../../base/refusal.ts'
import { domainOf, mailboxOf } from '../../bonds/address.ts'
import { isPoolBacking } from '../../bonds/bond.ts'
import {
  BOND_FIELD,
  type BondHeader,
  formatBondHeader,
  isAddressedTo,
  parseBondHeader,
} from '../../bonds/bond-header.ts'
import type { Field } from '../../bonds/digest.ts'
import { announcedShare } from '../../bonds/toll.ts'
import type { Payer } from '../config/senders.ts'
import type { Message } from '../message/message.ts'
import type { Contacts } from '../network/contacts.ts'
import type { Isps } from '../network/isps.ts'
import {
  asRefusal,
  type Checked,
  lookedUpOnce,
  MAX_PER_COPY,
  NO_POSTAGE,
  NO_SENDER,
  type Payment,
  type Postage,
  type Verdict,
  verdictOf,
} from '../postage/postage.ts'
import type { CheckedPledge, Ledger, PledgedMessage } from './ledger.ts'
import type { Tolls } from './toll/start.ts'
import type { Submission } from './wallet/submissions.ts'
import { noFreeBond } from './wallet/wallet.ts'

const TOO_MANY = new Refusal('over-limit', `one copy of a message carries at most ${MAX_PER_COPY} pledges`)

/** A message's bond headers. */
interface Carried {
  readonly sender: string
  readonly message: Message
  readonly headers: readonly BondHeader[]
  /** The answer for a recipient for whom none of them is meant. */
  readonly otherwise: Refusal
}

function readHeaders(message: Message): Carried | Refusal {
  const values = message.values(BOND_FIELD)
  if (values.length === 0) return NO_POSTAGE
  if (values.length > MAX_PER_COPY) return TOO_MANY
  const { sender } = message
  if (sender === undefined) return NO_SENDER
  const parsed = values.map(parseBondHeader)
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

  paymentFor(message: Message, payer: Payer): Payment {
    const submissionsFor = lookedUpOnce((recipient) => this.#submission(message, payer, recipient))
    return {
      quote: async (recipients) => this.#quote(payer, await submissionsFor(recipients)),
      pay: async (recipients) => this.#pay(message, payer, await submissionsFor(recipients)),
    }
  }

  #pay(
    message: Message,
    payer: Payer,
    submissions: readonly (Tolled | Refusal)[],
  ): Promise<(Field | Refusal)[]> {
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

  async #quote(payer: Payer, submissions: (Tolled | Refusal)[]): Promise<(Refusal | undefined)[]> {
    const { wallet, pool } = this.#ledger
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

  async check(message: Message, recipients: readonly string[]): Promise<Checked[]> {
    const carried = readHeaders(message)
    if (carried instanceof Refusal) return recipients.map(() => ({ verdict: verdictOf(carried) }))
    const unread = new Set(carried.headers)
    const [first, ...rest] = await Promise.all(recipients.map((one) => this.#checkOne(carried, one, unread)))
    if (!first || unread.size === 0) return first ? [first, ...rest] : []
    // Others' pledges are evidence too. No verdict rests on them, so a fault changes nothing.
    const others = await Promise.all(
      [...unread].map((header) => this.#ledger.checkOthers(header, carried.sender).catch(() => undefined)),
    )
    const commit: Checked['commit'] = async (writer) => {
      const verdict = (await first.commit?.(writer)) ?? first.verdict
      for (const keep of others) await keep?.(writer).catch(() => {})
      return verdict
    }
    return [{ ...first, commit }, ...rest]
  }

  async witness(message: Message): Promise<void> {
    const carried = readHeaders(message)
    if (carried instanceof Refusal) return
    await Promise.allSettled(carried.headers.map((header) => this.#ledger.notice(header, carried.sender)))
  }

  forfeit(message: Message, recipient: string): Promise<Refusal | undefined> {
    return settle(message, recipient, (arrival) => this.#tolls.toll.forfeit(arrival))
  }

  refund(message: Message, recipient: string): Promise<Refusal | undefined> {
    return settle(message, recipient, (arrival) => this.#tolls.toll.refund(arrival))
  }

  /** The pledge that passes has the verdict, or else the first that fails. Each that was tried is taken from `unread`. */
  async #checkOne(carried: Carried, recipient: string, unread: Set<BondHeader>): Promise<Checked> {
    const tried: (CheckedPledge & { header: BondHeader })[] = []
    const found = await offer(carried, recipient, async (arrival) => {
      unread.delete(arrival.header)
      const checked = await this.#tolls.toll.check(arrival)
      tried.push({ ...checked, header: arrival.header })
      return checked.refusal
    }).catch(asRefusal)
    const deciding = found instanceof Refusal ? tried.find(({ refusal }) => refusal === found) : tried.at(-1)
    const origin = deciding?.header.pledge.origin
    const verdictBy = (refusal: Refusal | undefined): Verdict => {
      if (!refusal) return { result: 'pass', postage: this.kind, origin, cost: this.#tolls.passSeconds }
      // A pledge that is only used up has passed every other check, and still proves who sent the message.
      return { ...verdictOf(refusal), ...(refusal.reason === 'replayed' && { origin }) }
    }
    const verdict = verdictBy(found instanceof Refusal ? found : undefined)
    if (origin && verdict.result === 'pass') this.#contacts.meet(domainOf(carried.sender), origin)
    if (!tried.some(({ commit }) => commit)) return { verdict }
    return {
      verdict,
      async commit(writer) {
        let last = verdict
        for (const one of tried) {
          const refusal = one.commit ? await one.commit(writer).catch(asRefusal) : one.refusal
          if (one === deciding) last = verdictBy(refusal)
        }
        return last
      },
    }
  }

  async #submission(message: Message, payer: Payer, recipient: string): Promise<Tolled | Refusal> {
    const domain = domainOf(recipient)
    const [receiver] = await this.#contacts.keysOf(domain)
    if (!receiver) return new Refusal('not-taking-part', `${domain} publishes no poebond key`)
    const features = await this.#isps.featuresOf(domain)
    const toll = announcedShare(features)
    const tooHigh = this.#isps.isOurs(receiver)
      ? undefined
      : await this.#tolls.limit.check(domain, receiver, toll)
    if (tooHigh) return tooHigh
    const digest = features.includes('content-digest') ? await message.contentDigest() : message.digest
    const isPooled = this.#ledger.pool.isOpen && features.includes('pool-bonds')
    const poolUser = isPooled ? poolUserOf(payer) : undefined
    return {
      sender: payer.sender,
      messageId: message.identity(),
      recipient,
      receiver,
      digest,
      toll,
      poolUser,
    }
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
