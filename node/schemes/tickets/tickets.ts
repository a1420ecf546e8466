import { LRUCache } from 'lru-cache'
import { DAY } from '../../../base/time.ts'
import { IssuerKeys } from '../../../tickets/issuer-keys.ts'
import type { Terms, TicketAccount } from '../../../tickets/messages.ts'
import { accountProver, type Prover } from '../../../tickets/proof.ts'
import type { Context } from '../../context.ts'
import { readCounts } from './accounts.ts'
import { CancelledTickets } from './cancelled-tickets.ts'
import { Federation, homeIssuer, type IssuerListing, remoteIssuer } from './federation.ts'
import { type KitRules, Kits } from './kits.ts'
import { loadSecrets } from './secrets.ts'

interface TicketRules extends KitRules {
  /** The federation. An entry for this issuer is ignored, so all servers can use one list. */
  readonly issuers: ReadonlyMap<string, IssuerListing>
}

export type Tickets = Awaited<ReturnType<typeof openTickets>>

/** The parts of the ticket server. */
export async function openTickets(context: Context, rules: TicketRules) {
  const { store, signer, random } = context
  const { issuer, challenges, bits, life } = rules
  const keys = new IssuerKeys(await loadSecrets(context))
  const provers = new LRUCache<string, Prover>({
    max: 10_000,
    memoMethod: (id) => accountProver(keys.accountKey(id)),
  })

  const own = [issuer, homeIssuer(context, keys)] as const
  const others = [...rules.issuers].filter(([name]) => name !== issuer)
  const peers = new Map(others.map(([name, listing]) => [name, remoteIssuer(context, issuer, name, listing)]))
  const federation = new Federation([own, ...peers])
  const cancelled = new CancelledTickets({ store, federation, keys })
  const terms: Terms = {
    issuer,
    key: signer.key,
    get challenges() {
      return challenges.map((kind) => (kind === 'captcha' ? { kind } : { kind, bits: bits[kind] }))
    },
    lifeDays: life / DAY,
    federation: [...peers.keys()],
  }

  return {
    kits: new Kits({ ...context, ...rules, keys }),
    /** For this server's clients: every issuer on the list. */
    federation,
    /** For other servers: this issuer alone, so that nothing is forwarded twice. */
    home: new Federation([own]),
    cancelled,
    peers,
    terms,
    /** The account that this node keeps for a canonical address, or with none its operator's. */
    accountOf: (address = 'operator'): string => keys.accountNamed(address),
    /** A name that nobody else can work out, and that a restore changes. */
    transactionNamed: (name: string): string => keys.transactionNamed(name),
    proverOf: (account: string): Prover => provers.memo(account),
    openAccount(): TicketAccount {
      const id = Buffer.from(random(16)).toString('hex')
      return { id, key: keys.accountKey(id) }
    },
    figures: async () => ({
      ...terms,
      ...(await readCounts(store)),
      refundsOwed: await cancelled.refundsOwed(),
      federation: [...peers.values()].map((peer) => peer.status()),
    }),
  }
}
