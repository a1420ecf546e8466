import { sha1 } from './sha1.ts'
import type { Work, WorkName } from './work.ts'

/** The work of this name. A command that meets only SHA-1 never pays for loading Argon2id. */
export async function loadWork(name: WorkName): Promise<Work> {
  return name === 'sha1' ? sha1 : (await import('./argon2id.ts')).argon2idWork
}
