import { lchown, link, mkdir, open, rm, stat, writeFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { Fault, messageOf } from './fault.ts'

type Content = string | Uint8Array | AsyncIterable<Uint8Array>

/** The file appears whole and durable or not at all, and never in place of another. */
export async function createFile(path: string, content: Content, mode = 0o600): Promise<void> {
  const folder = dirname(path)
  const draft = `${path}.${process.pid}.new`
  try {
    await mkdir(folder, { recursive: true })
    await writeDurably(draft, content, mode)
    await giveToOwnerOf(folder, draft)
    await link(draft, path)
    await syncFolder(folder)
  } catch (error) {
    throw new Fault('usage', `cannot write ${path}: ${messageOf(error)}`, error)
  } finally {
    await rm(draft, { force: true }).catch(() => {})
  }
}

/** Makes a new file, so that a secret never lands in one that somebody else has prepared. */
export async function writeDurably(path: string, content: Content, mode: number): Promise<void> {
  await rm(path, { force: true })
  const file = await open(path, 'wx', mode)
  try {
    await writeFile(file, content)
    await file.sync()
  } finally {
    await file.close()
  }
}

export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r')
  await folder.sync().finally(() => folder.close())
}

/** What root writes into a node's folder must stay readable by the user that the node runs as. */
export async function giveToOwnerOf(folder: string, path: string): Promise<void> {
  if (process.getuid?.() !== 0) return
  const { uid, gid } = await stat(folder)
  if (uid !== 0) await lchown(path, uid, gid)
}
