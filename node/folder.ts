import { createPrivateKey, generateKeyPairSync, type KeyObject, randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { link, mkdir, open, readFile, rm } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { codeOf, Fault, messageOf } from '../bonds/fault.ts'
import { ed25519Signer, type Signer } from '../bonds/keys.ts'
import { type ConfigError, parseConfig } from './config/read.ts'
import type { Config, Settings } from './config/schema.ts'
import { formatConfig } from './config/write.ts'
import { decodeSavedText } from './saved-text.ts'

const CONFIG = 'poebond.toml'
const ISP_KEY = 'isp.key'
const HOST_KEY = 'host.key'

/** `admin` opens every route of the admin listener. `feedback` lets a mailbox server say "spam" and "not spam". */
export type Tokens = Record<'admin' | 'feedback', string>

export function newIspKey(): KeyObject {
  return generateKeyPairSync('ed25519').privateKey
}

/** Everything that one node keeps on disk. */
export class Folder {
  readonly path: string
  readonly configPath: string
  readonly storePath: string

  constructor(path: string) {
    this.path = path
    this.configPath = join(path, CONFIG)
    this.storePath = join(path, 'store')
  }

  /** A key that is overwritten takes every bond with it, so nothing here is ever replaced. */
  assertUnused(): void {
    const found = [ISP_KEY, CONFIG].map((name) => join(this.path, name)).find((path) => existsSync(path))
    if (found)
      throw new Fault('usage', `${found} exists already, and is never overwritten. Use another folder.`)
  }

  async create(settings: Settings, ispKey: KeyObject): Promise<void> {
    this.assertUnused()
    await this.#write(ISP_KEY, String(ispKey.export({ format: 'pem', type: 'pkcs8' })))
    await this.#write(CONFIG, formatConfig(settings), 0o644)
    await this.ensureTokens()
  }

  async checkConfig(): Promise<Config | ConfigError[]> {
    return parseConfig(await this.#read(CONFIG))
  }

  async config(): Promise<Config> {
    const config = await this.checkConfig()
    if (!Array.isArray(config)) return config
    const lines = config.map(({ setting, problem }) => `${this.configPath}: ${setting}: ${problem}`)
    throw new Fault('usage', lines.join('\n'))
  }

  async signer(): Promise<Signer> {
    const pem = decodeSavedText(await this.#read(ISP_KEY))
    try {
      const key = createPrivateKey(pem)
      if (key.asymmetricKeyType === 'ed25519') return ed25519Signer(key)
    } catch {
      // Reported below, like a key of another kind.
    }
    throw new Fault('usage', `${join(this.path, ISP_KEY)} is not an Ed25519 private key in PEM form.`)
  }

  /** The seed of this host's libp2p identity. Nothing depends on it, so a missing one is made. */
  async hostSeed(): Promise<Uint8Array> {
    await this.#ensureSecret(HOST_KEY)
    const text = await this.#readLine(HOST_KEY)
    if (/^[0-9a-f]{64}$/i.test(text)) return Buffer.from(text, 'hex')
    throw new Fault('usage', `${join(this.path, HOST_KEY)} is damaged. Delete it, and a new one is made.`)
  }

  async ensureTokens(): Promise<Tokens> {
    for (const name of ['admin', 'feedback']) await this.#ensureSecret(`${name}.token`)
    return { admin: await this.token('admin'), feedback: await this.token('feedback') }
  }

  async token(name: keyof Tokens = 'admin'): Promise<string> {
    const file = `${name}.token`
    const text = await this.#readLine(file)
    if (/^[!-~]{16,}$/.test(text)) return text
    const advice = 'Delete it, and the node makes a new one when it starts'
    throw new Fault('usage', `${join(this.path, file)} is not one word of 16 characters or more. ${advice}.`)
  }

  /** The text of a file that a setting names, by its full path or its name in this folder. */
  async named(setting: string, file: string): Promise<string> {
    const path = resolve(this.path, file)
    try {
      return decodeSavedText(await readFile(path)).trim()
    } catch (error) {
      throw new Fault('usage', `${CONFIG}: ${setting}: cannot read ${path} (${codeOf(error)}).`, error)
    }
  }

  async #ensureSecret(name: string): Promise<void> {
    if (!existsSync(join(this.path, name))) await this.#write(name, `${randomBytes(32).toString('hex')}\n`)
  }

  async #readLine(name: string): Promise<string> {
    return decodeSavedText(await this.#read(name)).trim()
  }

  async #read(name: string): Promise<Buffer> {
    const path = join(this.path, name)
    try {
      return await readFile(path)
    } catch (error) {
      if (codeOf(error) !== 'ENOENT')
        throw new Fault('usage', `cannot read ${path}: ${messageOf(error)}`, error)
      const advice = name === CONFIG ? ' Check --dir, or make a node there with "poebond init".' : ''
      throw new Fault('usage', `${path} does not exist.${advice}`, error)
    }
  }

  /** The file appears whole and durable or not at all, and never in place of another. */
  async #write(name: string, text: string, mode = 0o600): Promise<void> {
    const path = join(this.path, name)
    const draft = `${path}.${process.pid}.new`
    try {
      await mkdir(this.path, { recursive: true })
      await flush(draft, 'w', mode, text)
      await link(draft, path)
      await flush(this.path, 'r')
    } catch (error) {
      throw new Fault('usage', `cannot write ${path}: ${messageOf(error)}`, error)
    } finally {
      await rm(draft, { force: true }).catch(() => {})
    }
  }
}

async function flush(path: string, flags: string, mode?: number, text?: string): Promise<void> {
  const file = await open(path, flags, mode)
  try {
    if (text !== undefined) await file.writeFile(text)
    await file.sync()
  } finally {
    await file.close()
  }
}
