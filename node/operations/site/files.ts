import { realpathSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { codeOf, Fault } from '../../../base/fault.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'

/** A file of another program's configuration. */
export async function readConfigFile(path: string): Promise<string> {
  try {
    return decodeSavedText(await readFile(path))
  } catch (error) {
    throw new Fault('usage', `cannot read ${path} (${codeOf(error)}).`, error)
  }
}

/** With links followed, as far as it exists. */
export function realPath(path: string): string {
  try {
    return realpathSync(path)
  } catch {
    return path === dirname(path) ? path : join(realPath(dirname(path)), basename(path))
  }
}
