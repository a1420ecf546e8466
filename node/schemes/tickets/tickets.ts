import { LRUCache } from 'lru-cache'
import { DAY } from '../../../base/time.ts'
import { IssuerKeys } from '../../../tickets/issuer-keys.ts'
import type { Terms, TicketAccount } from '../../../tickets/messages.ts'
import { accountProver, type Prover } from '../../../tickets/proof.ts'
import type { Context } from '../../context.ts'
import { CancelledTickets } from './cancelled-tickets.ts'
import { type ChallengeRules, ChallengeVerifier } from './challenge-verifier.ts'
import { readCounts, type TicketCounts } from './counts.ts'
import { Federation } from './federation.ts'
import { HomeIssuer, type Issuer } from './issuer.ts'
import { KitIssuer, type KitRules } from './kit-issuer.ts'
import { Register } from './register.ts'
import { type IssuerListing, RemoteIssuer } from './remote-issuer.ts'
import { loadSecrets } from './secrets.ts'
import { UserTickets } from './user-tickets.ts'

export interface TicketRules extends KitRules, ChallengeRules {
  /** The federation. An entry for this issuer is passed over, so all can share one list. */
  readonly issuers: ReadonlyMap<string, IssuerListing>
}

export interface TicketFigures extends Omit<Terms, 'federation'>, TicketCounts {
  readonly refundsOwed: number
  readonly federation: readonly { issuer: string; url: string; key: string; trouble: string | null }[]
}

/** The ticket server. */
export class Tickets {
  readonly kits: KitIssuer
  readonly verifier: ChallengeVerifier
  /** For this server's clients: every issuer on the list. */
  readonly federation: Federation
  /** For other servers: this issuer alone, so that nothing is forwarded twice. */
  readonly home: Federation
  readonly cancelled: CancelledTickets
  readonly userTickets: UserTickets
  readonly peers: ReadonlyMap<string, RemoteIssuer>
  readonly terms: Terms
  readonly #context: Context
  readonly #keys: IssuerKeys
  readonly #provers: LRUCache<string, Prover>

  static async open(context: Context, rules: TicketRules): Promise<Tickets> {
    return new Tickets(context, new IssuerKeys(await loadSecrets(context)), rules)
  }

  private constructor(context: Context, keys: IssuerKeys, rules: TicketRules) {
    const { issuer, challenges, bits, life } = rules
    const others = [...rules.issuers].filter(([name]) => name !== issuer)
    const own: [string, Issuer] = [issuer, new HomeIssuer(context.store, keys, new Register(context))]
    this.#context = context
    this.#keys = keys
    this.#provers = new LRUCache({ max: 10_000, memoMethod: (id) => accountProver(keys.accountKey(id)) })
    this.kits = new KitIssuer(context, keys, rules)
    this.verifier = new ChallengeVerifier(context, keys, rules)
    this.peers = new Map(
      others.map(([name, listing]) => [name, new RemoteIssuer(context, issuer, name, listing)]),
    )
    this.federation = new Federation([own, ...this.peers])
    this.home = new Federation([own])
    this.cancelled = new CancelledTickets(context.store, this.federation, keys)
    this.userTickets = new UserTickets(this.kits, (user) => this.accountOf(user), context.random)
    this.terms = {
      issuer,
      key: context.signer.key,
      challenges: challenges.map((kind) => (kind === 'captcha' ? { kind } : { kind, bits: bits[kind] })),
      lifeDays: life / DAY,
      federation: [...this.peers.keys()],
    }
  }

  openAccount(): TicketAccount {
    const id = Buffer.from(this.#context.random(16)).toString('hex')
    return { id, key: this.#keys.accountKey(id) }
  }

  /** The account that this node keeps for a canonical address, or with none its operator's. */
  accountOf(address = 'operator'): string {
    return this.#keys.accountNamed(address)
  }

  proverOf(account: string): Prover {
    return this.#provers.memo(account)
  }

  async figures(): Promise<TicketFigures> {
    return {
      ...this.terms,
      ...(await readCounts(this.#context.store)),
      refundsOwed: await this.cancelled.debts(),
      federation: [...this.peers.values()].map(({ name, listing, trouble = null }) => ({
        issuer: name,
        url: listing.url.href,
        key: listing.key,
        trouble,
      })),
    }
  }
}
