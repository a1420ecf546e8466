import { randomBytes } from 'node:crypto'
import { existsSync, statSync } from 'node:fs'
import { rename, writeFile } from 'node:fs/promises'
import { isoTime, type Seconds } from '../../base/time.ts'

// A node that started on an empty store by mistake would pledge again any bond that was deposited again.
// So a folder whose store is in a database has a note in its place, and remembers that it had one.

const NOTE = "This node's store is in PostgreSQL: see store.url in poebond.toml.\n"

/** Where the node whose LevelDB would be at this path has kept its store so far. */
export function locationOf(path: string): 'folder' | 'database' | undefined {
  if (!existsSync(path)) return undefined
  return statSync(path).isFile() ? 'database' : 'folder'
}

/** Leaves the note. A LevelDB that is there goes to `aside`, and then the answer is true. */
export async function pointToDatabase(path: string, aside?: string): Promise<boolean> {
  const isMoved = aside !== undefined && locationOf(path) === 'folder'
  if (isMoved) await rename(path, aside)
  if (!existsSync(path)) await writeFile(path, NOTE)
  return isMoved
}

/** The end of the name of a store that is set aside now. */
export function asideMark(now: Seconds): string {
  return `${isoTime(now).replace(/[-:]/g, '')}-${randomBytes(2).toString('hex')}`
}
