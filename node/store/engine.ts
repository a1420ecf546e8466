/** New values by key. `undefined` deletes. */
export type Changes = Map<string, Uint8Array | undefined>

export type Row = [key: string, value: Uint8Array]

/** Both bounds are left out. */
export interface Span {
  readonly gt: string
  readonly lt: string
  readonly limit: number
  /** The last keys first. */
  readonly reverse?: boolean
}

type Found = Uint8Array | undefined

/** Rows in this process are found at once, and those across a network `Later`. */
export type Later = Promise<Found>

export interface Rows<Delay extends Later = never> {
  get(key: string): Found | Delay
  /** The rows as they stand at the moment of the call. */
  range(span: Span): Promise<Row[]>
}

/** Ordered bytes that belong to this process alone. */
export interface Engine extends Rows {
  /** Resolves when the engine can be used, reopening it first if a write has failed. */
  ready(): Promise<void>
  /** Atomic, and if it `isSynced`, on disk with all earlier ones when it resolves. Never called twice at once. */
  write(changes: Changes, isSynced: boolean): Promise<void>
  /** Every row as it stands when the first page is asked for. */
  snapshot(): AsyncIterable<Row[]>
  close(): Promise<void>
}

/** `rows` as they will be after these sets of changes, the oldest first. */
export function overlay<Delay extends Later = never>(
  rows: Rows<Delay>,
  layers: () => readonly Changes[],
): Rows<Delay> {
  return {
    get(key) {
      const layer = layers().findLast((changes) => changes.has(key))
      return layer ? layer.get(key) : rows.get(key)
    },
    async range(span) {
      const changed = layers().flatMap((changes) =>
        [...changes].filter(([key]) => span.gt < key && key < span.lt),
      )
      if (changed.length === 0) return rows.range(span)
      const deleted = changed.filter(([, value]) => value === undefined).length
      const merged = new Map([...(await rows.range({ ...span, limit: span.limit + deleted })), ...changed])
      return [...merged]
        .filter((row): row is Row => row[1] !== undefined)
        .sort(([a], [b]) => ((span.reverse ? b < a : a < b) ? -1 : 1))
        .slice(0, span.limit)
    },
  }
}
