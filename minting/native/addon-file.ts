/** Where the compiled addon is kept, and how it is known again. */
import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { addonSource, INSTRUCTION_SETS } from './source.ts'

/** The package's `files` leave it out. */
export const ADDON_FOLDER = fileURLToPath(import.meta.resolve('#native-kernel'))

export const LOCAL_SETS = INSTRUCTION_SETS.filter(({ arch }) => arch === process.arch)

/** A damaged library can crash the process that loads it, and so can one of another version. Neither fits its name. */
export function addonName(binary: Uint8Array): string {
  const digest = createHash('sha256').update(process.platform).update(addonSource(LOCAL_SETS)).update(binary)
  return `${digest.digest('hex').slice(0, 32)}.node`
}

export function addonsIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => name.endsWith('.node'))
  } catch {
    return []
  }
}

/** The path of the addon that is whole and up to date, if there is one to be read. */
export function findAddon(folder: string): string | undefined {
  try {
    const name = addonsIn(folder).find((name) => name === addonName(readFileSync(join(folder, name))))
    return name && join(folder, name)
  } catch {
    return undefined
  }
}
