import { createPrivateKey, generateKeyPairSync, type KeyObject, randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { readdir, readFile, rename, rm } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { codeOf, Fault, messageOf } from '../base/fault.ts'
import { createFile, syncFolder } from '../base/files.ts'
import { decodeSavedText } from '../base/saved-text.ts'
import { type LineRemark, readSavedToml } from '../base/saved-toml.ts'
import { ed25519Signer, type Key, type Signer } from '../bonds/keys.ts'
import { atLine, type ConfigError, formatConfig } from './config/file.ts'
import {
  addMappedAliases,
  addMappedDomains,
  addMappedLogins,
  type MapFile,
  repeatedKeys,
} from './config/postfix-map.ts'
import { describeSettings } from './config/setting.ts'
import type { Keys, NodeFiles } from './context.ts'
import type { Tokens } from './http/admin.ts'
import { type Config, configSchema, parseConfig, type Settings } from './settings.ts'

export const CONFIG = 'poebond.toml'
export const ISP_KEY = 'isp.key'
const NEXT_KEY = 'next.key'
const FORMER_KEY = /^former-\w+\.key$/
const HOST_KEY = 'host.key'
const MAX_MISTAKES = 20

/** The config, the keys and the tokens: all that a backup needs besides the store. */
export function isNodeFile(name: string): boolean {
  return name === CONFIG || /^\w[\w-]*\.(?:key|token)$/.test(name)
}

export function isIspKeyFile(name: string): boolean {
  return name === ISP_KEY || name === NEXT_KEY || FORMER_KEY.test(name)
}

export function readSigner(saved: Uint8Array): Signer | undefined {
  try {
    const key = createPrivateKey(decodeSavedText(saved))
    return key.asymmetricKeyType === 'ed25519' ? ed25519Signer(key) : undefined
  } catch {
    return undefined
  }
}

function pemOf(key: KeyObject): string {
  return String(key.export({ format: 'pem', type: 'pkcs8' }))
}

export function newIspKey(): KeyObject {
  return generateKeyPairSync('ed25519').privateKey
}

/** Everything that one node keeps on disk. */
export class Folder implements NodeFiles {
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
    await this.#write(ISP_KEY, pemOf(ispKey))
    await this.#write(CONFIG, formatConfig(describeSettings(configSchema), settings), 0o644)
    await this.ensureTokens()
  }

  async checkConfig(): Promise<Config | ConfigError[]> {
    return parseConfig(await this.#read(CONFIG), (file) => existsSync(resolve(this.path, file)))
  }

  /** What was passed over in the text of a sound config. */
  async notices(): Promise<ConfigError[]> {
    const toml = readSavedToml(await this.#read(CONFIG))
    return 'notices' in toml ? toml.notices.map(atLine) : []
  }

  async config(): Promise<Config> {
    const config = await this.checkConfig()
    if (!Array.isArray(config)) return config
    const lines = config.map(({ setting, problem }) => `${this.configPath}: ${setting}: ${problem}`)
    throw new Fault('usage', lines.join('\n'))
  }

  /** The config as a node runs on it. */
  async wholeConfig(): Promise<Config> {
    return this.withMaps(await this.config())
  }

  /** A copy of a config, with the domains, logins and aliases of the Postfix maps that it names. */
  async withMaps(config: Config): Promise<Config> {
    const domains = [...config.hosted_domains]
    const logins = new Map([...(config.milter.logins ?? [])].map(([login, owned]) => [login, [...owned]]))
    const read = async (
      setting: string,
      map: MapFile | undefined,
      add: (text: string, map: MapFile) => LineRemark[],
    ): Promise<void> => {
      const mistakes = map ? add(await this.#readNamed(setting, map.file), map).slice(0, MAX_MISTAKES) : []
      const lines = mistakes.map(
        ({ line, problem }) => `${CONFIG}: ${setting}: ${map?.file}, line ${line}: ${problem}.`,
      )
      if (lines.length > 0) throw new Fault('usage', lines.join('\n'))
    }
    await read('hosted_domains_file', config.hosted_domains_file, (text, map) =>
      addMappedDomains(text, map, domains),
    )
    await read('milter.logins_file', config.milter.logins_file, (text) =>
      addMappedLogins(text, config.domain, logins),
    )
    const aliases = config.aliases_file ? new Map(config.aliases) : undefined
    if (aliases)
      await read('aliases_file', config.aliases_file, (text) =>
        addMappedAliases(text, config.domain, aliases),
      )
    return {
      ...config,
      hosted_domains: domains,
      aliases: aliases ?? config.aliases,
      milter: { ...config.milter, logins },
    }
  }

  /** What was passed over in the Postfix maps that a config names. */
  async mapWarnings({ hosted_domains_file: domains, aliases_file, milter }: Config): Promise<ConfigError[]> {
    // A plain list of domains has no keys.
    const tables = {
      hosted_domains_file: domains?.isTable && domains,
      'milter.logins_file': milter.logins_file,
      aliases_file,
    }
    const warnings: ConfigError[] = []
    for (const [setting, map] of Object.entries(tables)) {
      if (!map) continue
      for (const { line, problem } of repeatedKeys(await this.#readNamed(setting, map.file)).slice(
        0,
        MAX_MISTAKES,
      ))
        warnings.push({ setting, problem: `${map.file}, line ${line}: ${problem}` })
    }
    return warnings
  }

  async signer(name = ISP_KEY): Promise<Signer> {
    const signer = readSigner(await this.#read(name))
    if (signer) return signer
    throw new Fault('usage', `${join(this.path, name)} is not an Ed25519 private key in PEM form.`)
  }

  async keys(): Promise<Keys> {
    const current = await this.signer()
    const next = existsSync(join(this.path, NEXT_KEY)) ? await this.signer(NEXT_KEY) : undefined
    const former = [...(await this.#formerKeys()).values()]
    // A switch that was cut short leaves the current key among the former ones too.
    return { current, next, former: former.filter(({ key }) => key !== current.key) }
  }

  addNextKey(key: KeyObject): Promise<void> {
    return this.#write(NEXT_KEY, pemOf(key))
  }

  /** The next key takes the current one's place, once that is safe under its new name. */
  async switchKeys(): Promise<void> {
    const name = `former-${(await this.signer()).key.slice(0, 16)}.key`
    if (!existsSync(join(this.path, name))) await this.#write(name, await this.#read(ISP_KEY))
    await rename(join(this.path, NEXT_KEY), join(this.path, ISP_KEY))
    await syncFolder(this.path)
  }

  /** Deletes the next key or a former one. */
  async dropKey(key: Key): Promise<void> {
    if ((await this.keys()).next?.key === key) await rm(join(this.path, NEXT_KEY))
    for (const [name, signer] of await this.#formerKeys())
      if (signer.key === key) await rm(join(this.path, name))
  }

  /** The config, the keys and the tokens, by name. */
  async files(): Promise<Map<string, Uint8Array>> {
    const files = new Map<string, Uint8Array>()
    for (const name of (await this.#names()).filter(isNodeFile)) files.set(name, await this.#read(name))
    return files
  }

  /** Nothing depends on it, so a missing one is made. */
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

  async named(setting: string, file: string): Promise<string> {
    return (await this.#readNamed(setting, file)).trim()
  }

  async #readNamed(setting: string, file: string): Promise<string> {
    const path = resolve(this.path, file)
    try {
      return decodeSavedText(await readFile(path))
    } catch (error) {
      throw new Fault('usage', `${CONFIG}: ${setting}: cannot read ${path} (${codeOf(error)}).`, error)
    }
  }

  async #names(): Promise<string[]> {
    return existsSync(this.path) ? (await readdir(this.path)).sort() : []
  }

  async #formerKeys(): Promise<Map<string, Signer>> {
    const keys = new Map<string, Signer>()
    for (const name of await this.#names()) if (FORMER_KEY.test(name)) keys.set(name, await this.signer(name))
    return keys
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

  #write(name: string, content: string | Uint8Array, mode?: number): Promise<void> {
    return createFile(join(this.path, name), content, mode)
  }
}
