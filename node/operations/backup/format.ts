import type { Seconds } from '../../../base/time.ts'
import { type Key, keyShape } from '../../../bonds/keys.ts'
import { bytes, convert, list, record, text, time, uint, union } from '../../../bonds/wire.ts'
import type { Row } from '../../store/engine.ts'

// A backup is the line "poebond backup 1", then these parts as frames in one gzip stream, whose checksum
// covers them all: the folder's files, a heading, any number of pages of rows, and an end.

export const SIGN = 'poebond backup '
export const VERSION = 1
export const FIRST_LINE = `${SIGN}${VERSION}\n`

export interface BackupHeading {
  readonly domain: string
  /** The key that was the current one. */
  readonly key: Key
  readonly takenAt: Seconds
  /** The version of the records in the rows. */
  readonly storeFormat: number
}

export type Part =
  | { readonly kind: 'files'; readonly files: readonly Row[] }
  | ({ readonly kind: 'heading' } & BackupHeading)
  | { readonly kind: 'rows'; readonly rows: readonly Row[] }
  | { readonly kind: 'end'; readonly records: number }

/** Only the length of a frame limits what is in it. */
const ANY = Number.MAX_SAFE_INTEGER

const named = list(
  convert(
    record({ name: text(ANY), content: bytes(0, ANY) }),
    ({ name, content }): Row => [name, content],
    ([name, content]) => ({ name, content }),
  ),
  ANY,
)

export const partShape = union<Part>({
  files: record({ files: named }),
  heading: record<BackupHeading>({ domain: text(255), key: keyShape, takenAt: time, storeFormat: uint() }),
  rows: record({ rows: named }),
  end: record({ records: uint() }),
})
