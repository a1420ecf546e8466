import { randomBytes } from 'node:crypto'
import { Refusal } from '../../../base/refusal.ts'
import type { Backing } from '../../../bonds/bond.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { extensionValue, parseStamp } from '../../../bonds/stamp.ts'
import type { Order } from '../../../bonds/work/work.ts'
import type { Context } from '../../context.ts'
import { type Reader, table } from '../../store/store.ts'
import { findHolding, holdingsOf } from './holdings.ts'
import { OwnedBonds } from './owned-bonds.ts'

// A store that has gone back in time has forgotten surrenders, and to pledge a surrendered bond convicts. So it
// gives up every pool bond that it holds. Those that it has forgotten too could be deposited again, so the pool
// also takes a new name, and only stamps that bear it.

const generations = table<string>('pool-generation')
const CURRENT = 'current'
const TAG = 'pool'
const AT_ONCE = 500

/** Empty for a pool that was never given up. */
export async function poolGeneration(reader: Reader): Promise<string> {
  return (await reader.get(generations, CURRENT)) ?? ''
}

export function generationOf(backing: Backing): string {
  const stamp = backing.kind === 'stamp' && parseStamp(backing.stamp)
  return !stamp || stamp instanceof Refusal ? '' : (extensionValue(stamp, TAG) ?? '')
}

export function orderOfGeneration(order: Order, generation: string): Order {
  return generation ? { ...order, extension: `${order.extension};${TAG}=${generation}` } : order
}

/** Nothing may pledge until it has finished. Resolves to how many bonds it gave up, which count as revoked. */
export async function giveUpPool(context: Pick<Context, 'store' | 'clock'>): Promise<number> {
  const generation = randomBytes(6).toString('hex')
  await OwnedBonds.edit(context, POOL, async ({ transaction }) =>
    transaction.put(generations, CURRENT, generation),
  )
  const ids: Hash[] = []
  for await (const { id, revoked, backing } of holdingsOf(context.store, POOL))
    if (!revoked && generationOf(backing) !== generation) ids.push(id)
  for (let done = 0; done < ids.length; done += AT_ONCE)
    await OwnedBonds.edit(context, POOL, async (bonds) => {
      const page = ids.slice(done, done + AT_ONCE).map((id) => findHolding(bonds.transaction, POOL, id))
      for (const holding of await Promise.all(page))
        if (holding && !holding.revoked) bonds.save(holding, { ...holding, revoked: true })
    })
  return ids.length
}
