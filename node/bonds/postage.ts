import { Refusal } from '../../base/refusal.ts'
import { domainOf } from '../../bonds/address.ts'
import {
  BOND_FIELD,
  type BondHeader,
  formatBondHeader,
  gradeOf,
  isAddressedTo,
  isPoolBacking,
  parseBondHeader,
} from '../../bonds/bond.ts'
import type { Field } from '../../bonds/digest.ts'
import { announcedTariff, meets, type Tariff, tariffOf } from '../../bonds/tariff.ts'
import { announcedShare } from '../../bonds/toll.ts'
import { mailboxOf } from '../config/mailbox.ts'
import type { Payer } from '../config/senders.ts'
import type { Context } from '../context.ts'
import type { Message } from '../message/message.ts'
import {
  asRefusal,
  type Checked,
  lookedUpOnce,
  MAX_PER_COPY,
  NO_POSTAGE,
  NO_SENDER,
  type Payment,
  type Postage,
  type Price,
  underpaid,
  type Verdict,
  verdictOf,
} from '../postage/postage.ts'
import type { PledgedMessage } from './ledger.ts'
import type { BondNetwork } from './network.ts'
import { bondPrices } from './prices.ts'
import type { BondSupply } from './supply/supply.ts'
import type { Tolls } from './toll/start.ts'
import type { TolledPledge } from './toll/toll.ts'
import { noFreeBond, type Submission } from './wallet/wallet.ts'

const TOO_MANY = new Refusal('over-limit', `one copy of a message carries at most ${MAX_PER_COPY} pledges`)

/** A message's bond headers. */
interface BondFields {
  readonly sender: string
  readonly message: Message
  readonly headers: readonly BondHeader[]
  /** The answer for a recipient for whom none of them is meant. */
  readonly otherwise: Refusal
}

function readHeaders(message: Message): BondFields | Refusal {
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

/** Tries each header that is meant for the recipient until one is accepted. A message sent twice can have two. */
async function tryHeaders(
  fields: BondFields,
  recipient: string,
  take: (arrival: PledgedMessage) => Promise<Refusal | undefined>,
): Promise<BondHeader | Refusal> {
  const { headers, sender, message, otherwise } = fields
  let first: Refusal | undefined
  for (const header of headers.filter((candidate) => isAddressedTo(candidate, recipient))) {
    const refusal = await take({ header, sender, recipient, digest: await message.digestLike(header.digest) })
    if (!refusal) return header
    first ??= refusal
  }
  return first ?? otherwise
}

/** A submission, with the share and the tariff that its receiver announces. */
type Tolled = Submission & { readonly toll: number; readonly tariff: Tariff }

interface Deps extends Pick<BondNetwork, 'ledger' | 'contacts' | 'isps' | 'tariff'> {
  readonly context: Context
  readonly tolls: Tolls
  readonly supply: BondSupply
}

/** Bonds as postage: the translation between a message's fields and the ledger. */
export class BondPostage implements Postage {
  readonly kind = 'bond'
  readonly #deps: Deps

  constructor(deps: Deps) {
    this.#deps = deps
  }

  prices(): Price[] {
    const { tolls, context, tariff } = this.#deps
    return bondPrices(
      context.network,
      tariff.accepted,
      "another ISP's bond",
      tolls.passSeconds(true) / tolls.bondSeconds,
    )
  }

  paymentFor(message: Message, payer: Payer): Payment {
    const submissionsFor = lookedUpOnce((recipient) => this.#submission(message, payer, recipient))
    return {
      quote: async (recipients) => this.#quote(payer, await submissionsFor(recipients)),
      pay: async (recipients) => this.#pay(message, payer, await submissionsFor(recipients)),
    }
  }

  #pay(message: Message, payer: Payer, submissions: (Tolled | Refusal)[]): Promise<(Field | Refusal)[]> {
    const { ledger, contacts, tolls, supply } = this.#deps
    let room = MAX_PER_COPY - message.values(BOND_FIELD).length
    return Promise.all(
      submissions.map(async (submission) => {
        if (submission instanceof Refusal) return submission
        if (room-- <= 0) return TOO_MANY
        const header = await ledger.pledge(submission).catch(asRefusal)
        if (header instanceof Refusal) return this.#lacking(payer, submission, header)
        supply.noteDemand(payer, isPoolBacking(header.backing) ? 'pool' : 'wallet', submission.tariff)
        tolls.limit.notePledge(submission.receiver, submission.toll)
        contacts.meet(domainOf(submission.recipient), submission.receiver)
        return { name: BOND_FIELD, value: formatBondHeader(header) }
      }),
    )
  }

  async #quote(payer: Payer, submissions: (Tolled | Refusal)[]): Promise<(Refusal | undefined)[]> {
    const { ledger } = this.#deps
    const { wallet, pool } = ledger
    if (submissions.every((submission) => submission instanceof Refusal)) return submissions
    const stopped = await ledger.checkCanPledge()
    // One bond may be counted for two tariffs. The second recipient then finds none when the message is paid for.
    const left = new Map<string, { own: number; pooled: number }>()
    async function takeOne({ tariff, poolUser }: Tolled): Promise<boolean> {
      const key = JSON.stringify(tariff)
      const free = left.get(key) ?? {
        own: await wallet.countFree(payer.sender, submissions.length, tariff),
        pooled: await pool.countFree(poolUserOf(payer), submissions.length, tariff),
      }
      left.set(key, free)
      return (poolUser !== undefined && free.pooled-- > 0) || free.own-- > 0
    }
    const answers: (Refusal | undefined)[] = []
    for (const submission of submissions) {
      if (submission instanceof Refusal) answers.push(submission)
      else if (stopped || (await wallet.hasPledged(submission))) answers.push(stopped)
      else if (await takeOne(submission)) answers.push(undefined)
      else answers.push(this.#lacking(payer, submission, noFreeBond(payer.sender)))
    }
    return answers
  }

  /** Why there is no pledge. The supply hears of it, unless the receiver asks more than we would mint. */
  #lacking(payer: Payer, { recipient, tariff }: Tolled, refusal: Refusal): Refusal {
    const { supply } = this.#deps
    const why =
      refusal.reason === 'no-free-bond'
        ? supply.demand.explainLack(domainOf(recipient), tariff, refusal)
        : refusal
    if (why.reason !== 'price-too-high') supply.noteDemand(payer, why, tariff)
    return why
  }

  async check(message: Message, recipients: readonly string[]): Promise<Checked[]> {
    const fields = readHeaders(message)
    if (fields instanceof Refusal) return recipients.map(() => ({ verdict: verdictOf(fields) }))
    const unread = new Set(fields.headers)
    const [first, ...rest] = await Promise.all(recipients.map((one) => this.#checkOne(fields, one, unread)))
    if (!first || unread.size === 0) return first ? [first, ...rest] : []
    // Others' pledges are evidence too. No verdict rests on them, so a fault changes nothing.
    const { ledger } = this.#deps
    const others = await Promise.all(
      [...unread].map((header) => ledger.checkOthers(header, fields.sender).catch(() => undefined)),
    )
    const commit: Checked['commit'] = async (writer, isNeeded) => {
      const verdict = (await first.commit?.(writer, isNeeded)) ?? first.verdict
      for (const keep of others) await keep?.(writer).catch(() => {})
      return verdict
    }
    return [{ ...first, commit }, ...rest]
  }

  async witness(message: Message): Promise<void> {
    const fields = readHeaders(message)
    if (fields instanceof Refusal) return
    const { headers, sender } = fields
    await Promise.allSettled(headers.map((header) => this.#deps.ledger.notice(header, sender)))
  }

  forfeit(message: Message, recipient: string): Promise<Refusal | undefined> {
    return settle(message, recipient, (arrival) => this.#deps.tolls.toll.forfeit(arrival))
  }

  refund(message: Message, recipient: string): Promise<Refusal | undefined> {
    return settle(message, recipient, (arrival) => this.#deps.tolls.toll.refund(arrival))
  }

  /** The pledge that passes has the verdict, or else the first that fails. Each that was tried is taken from `unread`. */
  async #checkOne(fields: BondFields, recipient: string, unread: Set<BondHeader>): Promise<Checked> {
    const { tolls, contacts, tariff, context } = this.#deps
    const tried: (TolledPledge & { header: BondHeader })[] = []
    const found = await tryHeaders(fields, recipient, async (arrival) => {
      unread.delete(arrival.header)
      const checked = await tolls.toll.check(arrival)
      tried.push({ ...checked, header: arrival.header })
      return checked.refusal
    }).catch(asRefusal)
    const deciding = found instanceof Refusal ? tried.find(({ refusal }) => refusal === found) : tried.at(-1)
    const origin = deciding?.header.pledge.origin
    const grade = deciding && gradeOf(deciding.header.backing)
    const verdictBy = (refusal: Refusal | undefined, isNeeded = true): Verdict => {
      if (!refusal)
        return {
          result: 'pass',
          postage: this.kind,
          origin,
          cost: tolls.passSeconds(isNeeded) * tariff.scale(grade),
        }
      if (
        refusal.reason === 'weak' &&
        grade &&
        meets(grade, tariffOf(context.network)) &&
        !meets(grade, tariff.current)
      )
        return { ...underpaid(refusal), origin }
      // A pledge that is only used up has passed every other check, and still proves who sent the message.
      return { ...verdictOf(refusal), ...(refusal.reason === 'replayed' && { origin }) }
    }
    const verdict = verdictBy(found instanceof Refusal ? found : undefined)
    if (origin && verdict.result === 'pass') contacts.meet(domainOf(fields.sender), origin)
    if (!tried.some(({ commit }) => commit)) return { verdict }
    return {
      verdict,
      async commit(writer, isNeeded) {
        let last = verdict
        for (const one of tried) {
          const refusal = one.commit ? await one.commit(writer, isNeeded).catch(asRefusal) : one.refusal
          if (one === deciding) last = verdictBy(refusal, isNeeded)
        }
        return last
      },
    }
  }

  async #submission(message: Message, payer: Payer, recipient: string): Promise<Tolled | Refusal> {
    const { ledger, contacts, isps, tolls, context } = this.#deps
    const domain = domainOf(recipient)
    const [receiver] = await contacts.keysOf(domain)
    if (!receiver) return new Refusal('not-taking-part', `${domain} publishes no poebond key`)
    const features = await isps.featuresOf(domain)
    const toll = announcedShare(features)
    const tooHigh = isps.isOurs(receiver) ? undefined : await tolls.limit.check(domain, receiver, toll)
    if (tooHigh) return tooHigh
    const digest = await message.digestFor(features)
    const poolUser = ledger.pool.isOpen && features.includes('pool-bonds') ? poolUserOf(payer) : undefined
    const messageId = message.identity()
    const tariff = announcedTariff(context.network, features)
    return { sender: payer.sender, messageId, recipient, receiver, digest, toll, tariff, poolUser }
  }
}

/** A user has one share of the pool, whichever alias or subaddress they send from. */
const poolUserOf = ({ user }: Payer): string => mailboxOf(user)

async function settle(
  message: Message,
  recipient: string,
  act: (arrival: PledgedMessage) => Promise<Refusal | undefined>,
): Promise<Refusal | undefined> {
  const fields = readHeaders(message)
  const outcome = fields instanceof Refusal ? fields : await tryHeaders(fields, recipient, act)
  return outcome instanceof Refusal ? outcome : undefined
}
