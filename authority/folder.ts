import { createPrivateKey, generateKeyPairSync, type KeyObject, randomUUID } from 'node:crypto'
import { link, mkdir, readFile, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { codeOf, Fault, messageOf } from '../base/fault.ts'
import { syncFolder, writeDurably } from '../base/files.ts'
import { isoTime, type Seconds } from '../base/time.ts'
import { MAX_BATCH_COUNT } from '../bonds/captcha-batch.ts'
import { Authority, type BatchOrder } from './authority.ts'

const KEY = 'authority.key'
const ISSUED = 'issued'

/** An authority's folder: its key, and a record of each batch that it has begun. */
export class AuthorityFolder {
  readonly authority: Authority
  readonly #path: string

  private constructor(path: string, privateKey: KeyObject) {
    this.#path = path
    this.authority = new Authority(privateKey)
  }

  static async create(path: string): Promise<AuthorityFolder> {
    const { privateKey } = generateKeyPairSync('ed25519')
    const pem = String(privateKey.export({ format: 'pem', type: 'pkcs8' }))
    const file = join(path, KEY)
    if (await publish(file, pem, 0o600)) return new AuthorityFolder(path, privateKey)
    throw new Fault('usage', `${file} exists already, and is never overwritten. Use another folder.`)
  }

  /** `decode` makes text of the key's file, however it was saved. */
  static async open(path: string, decode: (saved: Uint8Array) => string): Promise<AuthorityFolder> {
    const file = join(path, KEY)
    const saved = await readFile(file).catch((error) => {
      if (codeOf(error) !== 'ENOENT')
        throw new Fault('usage', `cannot read ${file}: ${messageOf(error)}`, error)
      throw new Fault('usage', `${file} does not exist. Check --dir, or run "poebond authority init".`, error)
    })
    try {
      const privateKey = createPrivateKey(decode(saved))
      if (privateKey.asymmetricKeyType === 'ed25519') return new AuthorityFolder(path, privateKey)
    } catch {
      // Reported below, like a key of another kind.
    }
    throw new Fault('usage', `${file} is not an Ed25519 private key in PEM form.`)
  }

  /** Whether a batch on record has this serial. */
  async hasIssued(serial: number): Promise<boolean> {
    const place = serial % MAX_BATCH_COUNT
    const file = join(this.#path, ISSUED, `${serial - place}.json`)
    try {
      return place < JSON.parse(await readFile(file, 'utf8')).count
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return false
      throw new Fault('usage', `cannot read ${file}: ${messageOf(error)}`, error)
    }
  }

  /**
   * The first serial of a block that no other batch has or will have. A block belongs to whoever creates
   * its file, so two issuers need no lock and a crash only wastes one. Blocks are numbered from the clock,
   * so that a key restored without its records still starts past the blocks that it has used.
   */
  async reserve({ network, domain, key, count }: BatchOrder, now: Seconds): Promise<number> {
    for (let block = now; ; block++) {
      const serial = block * MAX_BATCH_COUNT
      const entry = { serial, count, domain, key, network: network.name, created: isoTime(now) }
      const file = join(this.#path, ISSUED, `${serial}.json`)
      if (await publish(file, `${JSON.stringify(entry)}\n`, 0o644)) return serial
    }
  }
}

/** Makes a file that appears whole and durable or not at all. False if the name is taken. */
export async function publish(
  path: string,
  contents: string | AsyncIterable<Uint8Array>,
  mode: number,
): Promise<boolean> {
  const draft = `${path}.${randomUUID()}.partial`
  try {
    await mkdir(dirname(path), { recursive: true })
    await writeDurably(draft, contents, mode)
    await link(draft, path)
    await syncFolder(dirname(path))
    return true
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && error instanceof Error && 'dest' in error) return false
    throw error instanceof Fault
      ? error
      : new Fault('usage', `cannot write ${path}: ${messageOf(error)}`, error)
  } finally {
    await rm(draft, { force: true }).catch(() => {})
  }
}
