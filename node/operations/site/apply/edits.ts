import { constants, existsSync } from 'node:fs'
import { open, rename, rm } from 'node:fs/promises'
import { dirname } from 'node:path'
import { diffArrays } from 'diff'
import { codeOf, Fault, messageOf } from '../../../../base/fault.ts'
import { syncFolder } from '../../../../base/files.ts'
import type { FileChange } from '../changes.ts'
import { realPath } from '../system.ts'

/** A file's bytes, one character for each, so that no encoding is lost. Null if there is no such file. */
export type Bytes = string | null

export interface Ownership {
  readonly mode: number
  readonly uid: number
  readonly gid: number
}

export interface Edit extends Ownership {
  readonly path: string
  readonly before: Bytes
  readonly after: Bytes
  /**
   * A `site` file is the operator's, and we change lines of it. We write the whole of an `own` file and of a `copy`.
   * A `compiled` one is written by another program, so its `after` is not known.
   */
  readonly kind: 'site' | 'own' | 'copy' | 'compiled'
}

export const asBytes = (text: string): string => Buffer.from(text).toString('latin1')
export const asText = (bytes: Bytes): string => Buffer.from(bytes ?? '', 'latin1').toString()
export const linesOf = (text: string): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? []
export const withLastLineEnded = (text: string): string => text.replace(/[^\n]$(?![\s\S])/, '$&\n')

/** It follows no link, since the node's user could make one in its folder to a file that only root may read. */
export async function readOwned(path: string): Promise<(Ownership & { bytes: string }) | undefined> {
  try {
    const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW)
    const [{ mode, uid, gid }, bytes] = await Promise.all([file.stat(), file.readFile('latin1')]).finally(
      () => file.close(),
    )
    return { bytes, mode: mode & 0o7777, uid, gid }
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined
    throw new Fault('usage', `cannot read ${path} (${codeOf(error)}).`, error)
  }
}

export async function readBytes(path: string): Promise<Bytes> {
  return (await readOwned(path))?.bytes ?? null
}

/** Whole and durable, or not at all. */
export async function writeBytes(path: string, bytes: Bytes, { mode, uid, gid }: Ownership): Promise<void> {
  const draft = `${path}.poebond-new`
  try {
    await rm(draft, { force: true })
    if (bytes === null) return await rm(path, { force: true })
    const file = await open(draft, 'wx', 0o600)
    try {
      await file.writeFile(bytes, 'latin1')
      await file.chown(uid, gid)
      await file.chmod(mode)
      await file.sync()
    } finally {
      await file.close()
    }
    await rename(draft, path)
    await syncFolder(dirname(path))
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {})
    throw new Fault('usage', `cannot write ${path}: ${messageOf(error)}`, error)
  }
}

/** The edit that gives a file of ours this text, if it has another. */
export async function ownFile(
  path: string,
  text: string,
  ownership: Partial<Ownership> = {},
): Promise<Edit[]> {
  const { bytes: before = null, ...found } = (await readOwned(path)) ?? {}
  const after = asBytes(text)
  const usual = { mode: 0o644, uid: 0, gid: 0 }
  return before === after ? [] : [{ ...usual, ...ownership, ...found, path, before, after, kind: 'own' }]
}

/** The edits that make a change to a file of the site, and that keep a copy of it from before the first change. */
export async function siteFile(change: FileChange): Promise<Edit[]> {
  if (change.before === change.after) return []
  const path = realPath(change.path)
  const found = await readOwned(path)
  if (!found)
    return [{ mode: 0o644, uid: 0, gid: 0, path, before: null, after: asBytes(change.after), kind: 'site' }]
  const { bytes: before, ...ownership } = found
  if (asText(before) !== change.before) throw new Fault('usage', `${path} has just changed. Run this again.`)
  // A line that stays keeps its bytes, even those that are not UTF-8.
  const kept = before.split('\n')
  const parts = diffArrays(change.before.split('\n'), change.after.split('\n'))
  const after = parts.flatMap(({ added, removed, value }) => {
    const lines = added ? value.map(asBytes) : kept.splice(0, value.length)
    return removed ? [] : lines
  })
  const copy = `${path}.before-poebond`
  return [
    ...(existsSync(copy)
      ? []
      : [{ ...ownership, path: copy, before: null, after: before, kind: 'copy' } as const]),
    { ...ownership, path, before, after: after.join('\n'), kind: 'site' },
  ]
}

/** For `siteFile`. A file that is missing is taken to be empty. */
export async function changeOf(path: string, change: (text: string) => string): Promise<FileChange> {
  const before = asText(await readBytes(realPath(path)))
  return { path, before, after: change(before) }
}
