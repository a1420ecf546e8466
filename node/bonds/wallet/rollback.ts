// A store that has gone back in time has forgotten pledges and surrenders, and to contradict one of them convicts.
// So it gives up every pool bond that it holds. Anyone who has seen the stamp of a forgotten bond could deposit it
// again, so the pool also starts a new generation, and takes only stamps that name it.
import { randomBytes } from 'node:crypto'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import type { Backing } from '../../../bonds/bond.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { SETTLING_TIME } from '../../../bonds/pledge.ts'
import { BOUND_LIFE, extensionValue, GRACE, parseStamp } from '../../../bonds/stamp.ts'
import type { Context } from '../../context.ts'
import { type Reader, table } from '../../store/store.ts'
import { allHoldings, ERASED_OWNER, findHolding, type Holding, holdingsOf, ownerOf } from './holdings.ts'
import { OwnedBonds } from './owned-bonds.ts'
import { allOverBy, lastWaitEnd } from './suspension.ts'

type Dated = Pick<Context, 'store' | 'clock'>

/** `current` is the generation that new stamps must name. The bonds of `inherited` are good too. */
const generations = table<string>('pool-generation')
export const GENERATION_TAG = 'pool'
const GIVEN_UP_AT_ONCE = 500

export function generationOf(backing: Backing): string {
  const stamp = backing.kind === 'stamp' && parseStamp(backing.stamp)
  return !stamp || stamp instanceof Refusal ? '' : (extensionValue(stamp, GENERATION_TAG) ?? '')
}

/** Version 0.1.0 began with the empty one. */
export async function currentGeneration(reader: Reader): Promise<string> {
  return (await reader.get(generations, 'current')) ?? ''
}

/** Tells which pool bonds have been given up. */
export async function readGivenUp(reader: Reader): Promise<(holding: Holding) => boolean> {
  const good = await Promise.all([currentGeneration(reader), reader.get(generations, 'inherited')])
  return ({ backing }) => !good.includes(generationOf(backing))
}

/** Nothing may pledge until it has finished. Resolves to how many bonds it gave up, which count as revoked. */
export async function giveUpPool(context: Dated): Promise<number> {
  const generation = newGeneration(randomBytes)
  await OwnedBonds.edit(context, POOL, async ({ transaction }) => {
    for (const name of ['current', 'inherited']) transaction.put(generations, name, generation)
  })
  return retireGivenUp(context)
}

/**
 * Gives a generation of its own to a store that is new, or that version 0.1.0 wrote. Either may stand in place of one
 * that surrendered bonds. It does nothing the second time.
 */
export async function adoptPool(context: Dated & Pick<Context, 'random'>): Promise<void> {
  const { store } = context
  if ((await store.get(generations, 'inherited')) !== undefined) return
  const [generation, isStale] = [newGeneration(context.random), await hasOutlivedRollback(store)]
  await OwnedBonds.edit(context, POOL, async ({ transaction }) => {
    if ((await transaction.get(generations, 'inherited')) !== undefined) return
    transaction.put(generations, 'inherited', isStale ? generation : await currentGeneration(transaction))
    transaction.put(generations, 'current', generation)
  })
}

/** Marks as revoked the pool bonds of generations that were given up, and counts them. */
export async function retireGivenUp(context: Dated): Promise<number> {
  const isGivenUp = await readGivenUp(context.store)
  const ids: Hash[] = []
  for await (const holding of holdingsOf(context.store, POOL))
    if (!holding.revoked && isGivenUp(holding)) ids.push(holding.id)
  for (let done = 0; done < ids.length; done += GIVEN_UP_AT_ONCE)
    await OwnedBonds.edit(context, POOL, async (bonds) => {
      const page = ids
        .slice(done, done + GIVEN_UP_AT_ONCE)
        .map((id) => findHolding(bonds.transaction, POOL, id))
      for (const holding of await Promise.all(page))
        if (holding && !holding.revoked) bonds.save(holding, { ...holding, revoked: true })
    })
  return ids.length
}

/**
 * The wait after a restore covers the pledges made until now. A clock that was ahead made later ones, and only the
 * store that is set aside knows of them. This copies them.
 */
export async function keepLatePledges(context: Dated, setAside: Reader): Promise<void> {
  const covered = allOverBy(context.clock()) - SETTLING_TIME
  for await (const known of allHoldings(setAside)) {
    if (known.owner === POOL || known.uses.every(({ window }) => window.until <= covered)) continue
    const owner = (await ownerOf(context.store, known.id)) ?? known.owner
    if (owner === ERASED_OWNER) continue
    await OwnedBonds.edit(context, owner, async (bonds) => {
      const before = await findHolding(bonds.transaction, owner, known.id)
      const others = before?.uses.filter(({ id }) => known.uses.every((use) => use.id !== id)) ?? []
      const uses = [...others, ...known.uses].sort((a, b) => a.window.from - b.window.from)
      bonds.save(before, { ...(before ?? known), uses, revoked: known.revoked || before?.revoked === true })
      await bonds.tallyIfLarge()
    })
  }
}

/**
 * The first build of version 0.1.0 knows no pool, so its `restore` and `wallet resume` begin a wait and give nothing up.
 * That shows as a pool bond from before the last wait.
 */
async function hasOutlivedRollback(reader: Reader): Promise<boolean> {
  const [waitEnd, generation] = await Promise.all([lastWaitEnd(reader), currentGeneration(reader)])
  const isBefore = (time: Seconds): boolean => allOverBy(time) <= waitEnd
  let [isInDoubt, isUsedSince] = [false, false]
  for await (const { backing, expires, uses } of holdingsOf(reader, POOL)) {
    if (generationOf(backing) !== generation) continue
    // A stamp tells only its day, and may be deposited early.
    const day = expires - BOUND_LIFE
    const starts = uses.map(({ window }) => window.from)
    if ([day + DAY, ...starts].some(isBefore)) return true
    isInDoubt ||= isBefore(day - GRACE)
    isUsedSince ||= starts.some((from) => waitEnd <= from)
  }
  // The wait may be the second build's own, which left a generation. Only a pledge since then shows that it has run again.
  return isInDoubt && (generation === '' || !isUsedSince)
}

function newGeneration(random: Context['random']): string {
  return Buffer.from(random(6)).toString('hex')
}
