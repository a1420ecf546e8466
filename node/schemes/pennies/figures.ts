import type { Key } from '../../../bonds/keys.ts'
import type { Reader } from '../../store/store.ts'
import { backingOf } from './backing.ts'
import { certificates, linesOf, type Totals, totalsOf } from './books.ts'
import type { Party, PennyContext } from './context.ts'
import { membersOf } from './members.ts'
import { type CreditLine, MAX_MEMBERS } from './notes.ts'
import { type Waiting, waiting } from './orders.ts'
import { type OpenOrder, openOrders } from './trading.ts'

type Listed = Party & { readonly certified: boolean }

export interface BankFigures {
  /** Sold by the bank and not bought back: what it owes. */
  readonly issued: number
  readonly members: readonly (Listed & Record<'bought' | 'sold' | 'backing', number>)[]
  readonly orders: readonly Omit<Waiting, 'round'>[]
}

/** All that an operator sees at a glance. */
export interface PennyFigures extends Totals {
  readonly bank: Party
  readonly certified: boolean
  readonly inTransit: number
  readonly peers: readonly (Listed & Omit<CreditLine, 'peer'>)[]
  readonly orders: readonly OpenOrder[]
  /** Null unless this node is the bank. */
  readonly asBank: BankFigures | null
}

const ORDERS_SHOWN = { limit: 1000 }

export function pennyFigures({ store, signer, bank }: PennyContext): Promise<PennyFigures> {
  return store.transact('pennies', async (reader) => {
    const lines = new Map<Key, CreditLine>((await linesOf(reader)).map((line) => [line.peer, line]))
    const known = await reader.range(certificates, { limit: MAX_MEMBERS })
    const peers = known.map(([, { domain, key, certified }]) => {
      const { paid = 0, inTransit = 0, received = 0 } = lines.get(key) ?? {}
      return { domain, key, certified, paid, inTransit, received }
    })
    return {
      bank,
      certified: peers.some(({ key, certified }) => certified && key === signer.key),
      ...(await totalsOf(reader)),
      inTransit: peers.reduce((sum, { inTransit }) => sum + inTransit, 0),
      peers: peers.sort(byDomain),
      orders: (await reader.range(openOrders, ORDERS_SHOWN)).map(([, order]) => order),
      asBank: bank.key === signer.key ? await bankFiguresOf(reader) : null,
    }
  })
}

async function bankFiguresOf(reader: Reader): Promise<BankFigures> {
  const members = (await membersOf(reader)).sort(byDomain)
  const backing = await backingOf(reader)
  return {
    issued: members.reduce((sum, { bought, sold }) => sum + bought - sold, 0),
    members: members.map(({ serial, ...member }) => ({ ...member, backing: backing.get(member.key) ?? 0 })),
    orders: (await reader.range(waiting, ORDERS_SHOWN)).map(([, { round, ...order }]) => order),
  }
}

function byDomain(a: Party, b: Party): number {
  return a.domain.localeCompare(b.domain, 'en')
}
