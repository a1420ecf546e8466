import { DAY, type Seconds } from '../../../base/time.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import type { Message } from '../../message/message.ts'
import type { Dns } from '../../network/dns.ts'
import type { Welcome } from '../../postage/postage.ts'
import { useQuotas } from '../../store/quota.ts'
import type { MailConfig } from '../settings.ts'
import { GrantedWaivers } from './grants.ts'
import { isTrusted, type Pair, type TrustEntry, TrustLists, type TrustStanding } from './lists.ts'
import { partyInWords, splitParty } from './party.ts'
import { fixedProof, type SenderProof, senderProof } from './sender-proof.ts'

/** Good lists carry some spam. A list that is trusted only through "not spam" is blocked after more reports than this. */
const LIST_SPAM_ALLOWED = { most: 2, per: 30 * DAY }

type Deps = Context & {
  readonly config: MailConfig
  readonly dns: Dns | undefined
  readonly welcome: Welcome
}

/** Who need not pay, and how a message proves that it is from them. */
export class Trust {
  readonly lists: TrustLists
  readonly grants: GrantedWaivers
  readonly #deps: Deps

  constructor(deps: Deps) {
    this.lists = new TrustLists(deps)
    this.grants = new GrantedWaivers(deps)
    this.#deps = deps
  }

  /** Sets or removes an entry, and tells the ISP of any sender who must now pay again. */
  async set(pair: Pair, standing: TrustStanding | undefined): Promise<TrustEntry | undefined> {
    const before = await this.lists.set(pair, standing)
    await this.grants.review(pair.recipient, async (granted) => isTrusted(await this.lists.lookUp(granted)))
    if (standing && standing !== 'blocked') await this.#deps.welcome(pair)
    return before
  }

  async noteWritten(user: string, correspondent: string): Promise<void> {
    const pair = { recipient: mailboxOf(user), sender: correspondent }
    const entry = await (this.#deps.config.trust.learn
      ? this.lists.noteWritten(pair)
      : this.lists.noteWrittenOnly(pair))
    // A user may write to a blocked sender only to tell them to stop.
    if (entry?.standing !== 'blocked') await this.#deps.welcome(pair)
  }

  /** "Spam". Resolves to whether the block is new. */
  async block(pair: Pair): Promise<boolean> {
    if (splitParty(pair.sender).kind === 'list' && !(await this.#isListToBlame(pair))) return false
    return (await this.#setForMailbox(pair, 'blocked'))?.standing !== 'blocked'
  }

  /** "Not spam" lifts a block, whether or not it earns trust. */
  async noteWanted(pair: Pair): Promise<void> {
    if (this.#deps.config.trust.learn) return void (await this.#setForMailbox(pair, 'wanted'))
    if (!isTrusted(await this.lists.lookUp(pair))) await this.#setForMailbox(pair, undefined)
    await this.#deps.welcome(pair)
  }

  /** "Spam" or "not spam" on a list's mail applies to the list, and not to the author. Resolves to what was done, for the history. */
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
    const { dns, log } = this.#deps
    return dns ? senderProof(dns, log, message, at) : fixedProof(false)
  }

  /** Counts "spam" on a list's mail. Resolves to whether the list should be blocked for it. */
  async #isListToBlame(pair: Pair): Promise<boolean> {
    const { standing } = (await this.lists.lookUp(pair)) ?? {}
    if (standing !== 'wanted') return standing !== 'listed'
    const quota = { of: ['list spam', pair.sender, mailboxOf(pair.recipient)], ...LIST_SPAM_ALLOWED }
    return !(await useQuotas(this.#deps.store, this.#deps.clock(), [quota]))
  }

  /** What a user says holds for every `+detail` of their mailbox. */
  async #setForMailbox(pair: Pair, standing: TrustStanding | undefined): Promise<TrustEntry | undefined> {
    const recipient = mailboxOf(pair.recipient)
    if (recipient !== pair.recipient) await this.lists.set(pair, undefined)
    return this.set({ ...pair, recipient }, standing)
  }
}
