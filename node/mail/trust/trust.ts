import type { Log } from '../../../base/log.ts'
import type { Seconds } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import type { Context } from '../../context.ts'
import type { Message } from '../../message/message.ts'
import type { Dns } from '../../network/dns.ts'
import type { Welcome } from '../../postage/postage.ts'
import { alignmentOf, type SenderProof, settledProof } from './alignment.ts'
import { GrantedWaivers } from './grants.ts'
import { isTrusted, type Pair, type TrustEntry, TrustLists, type TrustStanding } from './lists.ts'
import { partyInWords, splitParty } from './party.ts'
import { Relays } from './relays.ts'
import { type Acquaintances, Vouchers } from './vouchers.ts'

export interface TrustOptions extends Acquaintances {
  /** Whether writing to someone, or calling their mail "not spam", makes them trusted. */
  learns(): boolean
  readonly dns: Dns | undefined
  /** Called when the outbox has a new waiver. */
  posted(): void
  readonly welcome: Welcome
}

/** Who need not pay, and how a message proves that it is from them. */
export class Trust {
  readonly lists: TrustLists
  readonly relays: Relays
  readonly grants: GrantedWaivers
  readonly vouchers: Vouchers
  readonly #options: TrustOptions
  readonly #log: Log

  constructor(context: Context, options: TrustOptions) {
    this.lists = new TrustLists(context)
    this.relays = new Relays(context, this.lists)
    this.grants = new GrantedWaivers(context, options.posted)
    this.vouchers = new Vouchers(context, options)
    this.#options = options
    this.#log = context.log
  }

  /** Sets or removes an entry, and tells the ISP of any sender who must now pay again. */
  async set(pair: Pair, standing: TrustStanding | undefined): Promise<TrustEntry | undefined> {
    const before = await this.lists.set(pair, standing)
    await this.grants.review(pair.recipient, async (granted) => isTrusted(await this.lists.lookUp(granted)))
    if (standing && standing !== 'blocked') await this.#options.welcome(pair)
    return before
  }

  async noteWritten(user: string, correspondent: string): Promise<void> {
    const pair = { recipient: mailboxOf(user), sender: correspondent }
    const entry = await (this.#options.learns() ? this.lists.noteWritten(pair) : this.lists.lookUp(pair))
    // Telling a blocked sender to stop is no welcome.
    if (entry?.standing !== 'blocked') await this.#options.welcome(pair)
  }

  /** "Spam". Resolves to whether the block is new. */
  async block(pair: Pair): Promise<boolean> {
    if (splitParty(pair.sender).kind === 'list' && !(await this.relays.isToBlame(pair))) return false
    return (await this.#setForMailbox(pair, 'blocked'))?.standing !== 'blocked'
  }

  /** "Not spam" lifts a block, whether or not it earns trust. */
  async noteWanted(pair: Pair): Promise<void> {
    if (this.#options.learns()) return void (await this.#setForMailbox(pair, 'wanted'))
    if (!isTrusted(await this.lists.lookUp(pair))) await this.#setForMailbox(pair, undefined)
    await this.#options.welcome(pair)
  }

  /** What a reader says of a list's mail is said of the list. Resolves to what was done, for the history. */
  async judgeList(pair: Pair, list: string, verdict: 'spam' | 'ok'): Promise<string> {
    const ofList = { ...pair, sender: list }
    if (verdict === 'ok') {
      if ((await this.lists.lookUp(pair))?.standing === 'blocked') await this.#setForMailbox(pair, undefined)
      await this.noteWanted(ofList)
    } else await this.block(ofList)
    const entry = await this.lists.lookUp(ofList)
    return `it came by ${partyInWords(list)}${entry ? `, which is ${isTrusted(entry) ? 'wanted' : 'blocked'}` : ''}`
  }

  proofOf(message: Message, at: Seconds): SenderProof {
    const { dns } = this.#options
    return dns ? alignmentOf(dns, this.#log, message, at) : settledProof(false)
  }

  /** What a user says holds for every `+detail` of their mailbox. */
  async #setForMailbox(pair: Pair, standing: TrustStanding | undefined): Promise<TrustEntry | undefined> {
    const recipient = mailboxOf(pair.recipient)
    if (recipient !== pair.recipient) await this.lists.set(pair, undefined)
    return this.set({ ...pair, recipient }, standing)
  }
}
