import { Refusal } from '../../../base/refusal.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Spool } from '../spool/spool.ts'
import type { Pair, TrustEntry } from './lists.ts'
import { splitParty } from './party.ts'
import type { Trust } from './trust.ts'

/** Each is tried on every message. */
const MAX_FORWARDERS = 50

const TOO_MANY = new Refusal(
  'over-limit',
  `a recipient can want ${MAX_FORWARDERS} forwarders. Remove one first`,
)
const NOT_BLOCKABLE = new Refusal(
  'malformed',
  "a forwarder cannot be blocked. Remove it, and its mail is judged as any stranger's",
)

/** Changes that a person makes to a list, which the mail that is already held must follow. */
export class TrustEditor {
  readonly #trust: Trust
  readonly #spool: Spool

  constructor(trust: Trust, spool: Spool) {
    this.#trust = trust
    this.#spool = spool
  }

  /** Resolves to the entry that this replaces. */
  async set(
    pair: Pair,
    standing: 'listed' | 'blocked' | undefined,
  ): Promise<TrustEntry | Refusal | undefined> {
    const { sender, recipient } = pair
    const { kind } = splitParty(sender)
    if (kind === 'forwarder' && standing === 'blocked') return NOT_BLOCKABLE
    if (
      kind === 'forwarder' &&
      standing &&
      (await this.#trust.lists.forwardersOf(recipient)).length >= MAX_FORWARDERS
    )
      return TOO_MANY
    const before = await this.#trust.set(pair, standing)
    if (standing !== 'listed') return before
    const freed: string[] = []
    for await (const copy of this.#spool.heldFor(recipient)) {
      const names = [copy.sender, `@${domainOf(copy.sender ?? '')}`, copy.stage.list]
      if (kind === 'forwarder' || names.includes(sender)) freed.push(copy.id)
    }
    // Any held mail may have come by a forwarder, and most has not.
    await this.#spool.wakeMany(freed, kind !== 'forwarder')
    return before
  }
}
