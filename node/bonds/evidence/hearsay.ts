import type { Seconds } from '../../../base/time.ts'
import { anyStatementId, showsPledge } from '../../../bonds/any-statement.ts'
import { bondMark, bondName, type Hints, lastWindow } from '../../../bonds/hints.ts'
import { fingerprint } from '../../../bonds/keys.ts'
import type { Pledge } from '../../../bonds/pledge.ts'
import { type Revocation, type Sighting, type Statement, statementId } from '../../../bonds/statement.ts'
import { type Reader, type Store, type Transaction, table } from '../../store/store.ts'
import { type Journal, journalLife, type Life, readStatement } from './journal.ts'
import { type Holder, Shares } from './shares.ts'
import { weightOfRecord } from './weight.ts'

/** What says something of a bond, who answers for it, and until when it bears on a pledge. The id is a statement's, or the name of a revoked bond. */
type Note = readonly [id: string, holder: string, until: Seconds]

/** By the bond's mark. */
const notes = table<readonly Note[]>('heard')

/** An honest bond has at most five open pledges. More would only let one member slow every look-up of it. */
const MOST_FROM_ONE = 8

const isOfStatement = ([id]: Note): boolean => id.length === 64

/** What others have said of a bond. */
export interface Heard {
  readonly revoked: boolean
  readonly pledges: readonly Pledge[]
  readonly hints: readonly Hints[]
}

/** Other ISPs' sightings, hints and revocations: in the journal, found by their bond, and all of it under the cap. */
export class Hearsay {
  readonly shares: Shares
  readonly #journal: Journal

  constructor(store: Store, journal: Journal, maxBytes: number) {
    this.#journal = journal
    this.shares = new Shares(store, maxBytes, async (transaction, holder, id, [, position, marks]) => {
      if (position > 0) journal.remove(transaction, id, position)
      for (const mark of marks) {
        const left = ((await transaction.get(notes, mark)) ?? []).filter(
          (note) => note[0] !== id || note[1] !== holder,
        )
        if (left.length > 0) transaction.put(notes, mark, left)
        else transaction.delete(notes, mark)
      }
    })
  }

  /** It leaves out the pledges that had ended by `from`. */
  async about(reader: Reader, bond: Pick<Pledge, 'origin' | 'bond'>, from: Seconds): Promise<Heard> {
    const name = bondName(bond)
    const found = (await reader.get(notes, name.slice(0, 16))) ?? []
    const open = found.filter((note) => isOfStatement(note) && from < note[2])
    const statements = await Promise.all(open.map(([id]) => readStatement(reader, id)))
    return {
      revoked: found.some(([id]) => id === name),
      pledges: statements.flatMap((statement) =>
        statement && showsPledge(statement) ? statement.pledge : [],
      ),
      hints: statements.filter((statement) => statement?.kind === 'hints'),
    }
  }

  async has(reader: Reader, statement: Statement): Promise<boolean> {
    const id = statementId(statement)
    return ((await reader.get(notes, bondMark(statement.pledge))) ?? []).some((note) => note[0] === id)
  }

  /** Resolves to whether the journal has gained it. A revoked bond's name outlasts the proof, and is charged apart. */
  async keep(
    transaction: Transaction,
    statement: Sighting | Revocation | Hints,
    holder: Holder,
  ): Promise<boolean> {
    const by = fingerprint(holder.key)
    const id = anyStatementId(statement)
    if (statement.kind === 'revocation') {
      const { pledge } = statement
      const item = { part: 'bond', expires: pledge.bondExpires, id: bondName(pledge) } as const
      await this.shares.keep(transaction, holder, item, async () => {
        const bytes = await note(transaction, bondMark(pledge), [item.id, by, item.expires])
        return bytes > 0 ? [bytes, 0, [bondMark(pledge)]] : undefined
      })
    }
    const { life, ends } = extentOf(statement)
    const part = statement.kind === 'revocation' ? 'proof' : 'sighting'
    return this.shares.keep(transaction, holder, { part, expires: life.kept ?? 0, id }, async () => {
      const placed = await this.#journal.append(transaction, statement, life)
      if (!placed) return undefined
      let { bytes } = placed
      for (const [mark, until] of ends) bytes += await note(transaction, mark, [id, by, until])
      return [bytes, placed.position, [...ends.keys()]]
    })
  }
}

/** How long a statement lasts, and when the window ends of each bond that it speaks of. */
function extentOf(statement: Sighting | Revocation | Hints): { life: Life; ends: Map<string, Seconds> } {
  if (statement.kind !== 'hints')
    return {
      life: journalLife(statement),
      ends: new Map([[bondMark(statement.pledge), statement.pledge.window.until]]),
    }
  const { until } = lastWindow(statement)
  return {
    life: { offered: until, kept: until },
    ends: new Map(statement.hints.map(({ bond }) => [bond, until])),
  }
}

/** Resolves to the room that the note takes, or 0 if it is there already. */
async function note(transaction: Transaction, mark: string, added: Note): Promise<number> {
  const before = (await transaction.get(notes, mark)) ?? []
  const sameHolder = before.filter(([, holder]) => holder === added[1])
  if (sameHolder.some(([id]) => id === added[0])) return 0
  const surplus = [...sameHolder, added]
    .filter(isOfStatement)
    .sort((a, b) => b[2] - a[2])
    .slice(MOST_FROM_ONE)
  transaction.put(
    notes,
    mark,
    [...before, added].filter((one) => !surplus.includes(one)),
  )
  return weightOfRecord(notes, mark, [added])
}
