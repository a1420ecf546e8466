import { LRUCache } from 'lru-cache'
import { DAY } from '../../bonds/time.ts'
import { IssuerKeys } from '../../tickets/issuer-keys.ts'
import type { Account, Terms } from '../../tickets/messages.ts'
import { accountProver, type Prover } from '../../tickets/proof.ts'
import type { Context } from '../context.ts'
import { Booth, type BoothRules } from './booth.ts'
import { type Counts, readCounts } from './counts.ts'
import { Examiner, type ExaminerRules } from './examiner.ts'
import { Federation } from './federation.ts'
import { HomeIssuer, type Issuer } from './issuer.ts'
import { Register } from './register.ts'
import { type Listing, RemoteIssuer } from './remote-issuer.ts'
import { loadSecrets } from './secrets.ts'
import { Stockpiles } from './stockpiles.ts'
import { Till } from './till.ts'

export interface TicketRules extends BoothRules, ExaminerRules {
  /** The federation. An entry for this issuer is passed over, so all can share one list. */
  readonly issuers: ReadonlyMap<string, Listing>
}

export interface TicketFigures extends Omit<Terms, 'federation'>, Counts {
  readonly refundsOwed: number
  readonly federation: readonly { issuer: string; url: string; key: string; trouble: string | null }[]
}

/** The ticket server. */
export class Tickets {
  readonly booth: Booth
  readonly examiner: Examiner
  /** For this server's clients: every issuer on the list. */
  readonly federation: Federation
  /** For other servers: this issuer alone, so that nothing is forwarded twice. */
  readonly home: Federation
  readonly till: Till
  readonly stockpiles: Stockpiles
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
    this.booth = new Booth(context, keys, rules)
    this.examiner = new Examiner(context, keys, rules)
    this.peers = new Map(
      others.map(([name, listing]) => [name, new RemoteIssuer(context, issuer, name, listing)]),
    )
    this.federation = new Federation([own, ...this.peers])
    this.home = new Federation([own])
    this.till = new Till(context.store, this.federation, keys)
    this.stockpiles = new Stockpiles(this.booth, (user) => this.accountOf(user), context.random)
    this.terms = {
      issuer,
      key: context.signer.key,
      challenges: challenges.map((kind) => (kind === 'captcha' ? { kind } : { kind, bits: bits[kind] })),
      lifeDays: life / DAY,
      federation: [...this.peers.keys()],
    }
  }

  openAccount(): Account {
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
      refundsOwed: await this.till.debts(),
      federation: [...this.peers.values()].map(({ name, listing, trouble = null }) => ({
        issuer: name,
        url: listing.url.href,
        key: listing.key,
        trouble,
      })),
    }
  }
}
