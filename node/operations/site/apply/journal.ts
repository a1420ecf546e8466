import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { Fault } from '../../../../base/fault.ts'
import type { Folder } from '../../../folder.ts'
import { hashed } from '../../../store/store.ts'
import { asBytes, asText, type Edit, readOwned, writeBytes } from './edits.ts'
import type { Places } from './site.ts'

/** What one `setup --apply` changed. It is on disk before the first change is made. */
export interface Run {
  /** The programs whose files it changed. */
  readonly places: [keyof Places, string][]
  readonly edits: readonly Edit[]
  /** Those that it made. */
  readonly folders: readonly string[]
  readonly wasRunning: boolean
  /** From `checked` on, programs may have been restarted. From `live` on, the spool may have taken mail. */
  stage: 'writing' | 'checked' | 'live' | 'done'
}

const pathIn = (folder: Folder): string => join(folder.path, 'setup-undo.json')

/** The runs that have not been undone, the oldest first. */
export async function readJournal(folder: Folder): Promise<Run[]> {
  const path = pathIn(folder)
  const found = await readOwned(path)
  if (!found) return []
  // It tells root what to write where, and the node's user can make files in this folder.
  if (found.uid !== 0 || found.mode & 0o022)
    throw new Fault(
      'usage',
      `${path} is not root's alone, so it is not used. If it is as "poebond setup" left it, give it back to root, with mode 600.`,
    )
  try {
    return [...JSON.parse(asText(found.bytes)).runs]
  } catch (error) {
    throw new Fault(
      'usage',
      `${path} is damaged. Put back the copies named *.before-poebond by hand, and delete it.`,
      error,
    )
  }
}

export function writeJournal(folder: Folder, runs: readonly Run[]): Promise<void> {
  const bytes = runs.length > 0 ? asBytes(JSON.stringify({ runs }, null, 1)) : null
  return writeBytes(pathIn(folder), bytes, { mode: 0o600, uid: 0, gid: 0 })
}

/** Keeps out a second `setup` until this process ends, however it ends. */
export async function lockJournal(folder: Folder): Promise<void> {
  const lock = createServer()
    .listen(`\0poebond-setup-${hashed(folder.path)}`)
    .unref()
  await once(lock, 'listening').catch((error) => {
    throw new Fault('usage', 'another "poebond setup" is at work on this node.', error)
  })
}
