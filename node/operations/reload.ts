import { stat } from 'node:fs/promises'
import { resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { Fault, messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import { Refusal } from '../../base/refusal.ts'
import { describeSettings } from '../config/setting.ts'
import type { Folder } from '../folder.ts'
import type { Runtime } from '../runtime.ts'
import {
  type Config,
  configSchema,
  configWarnings,
  LIVE_SETTINGS,
  unmetNeeds,
  watchedFiles,
} from '../settings.ts'

/** The full names of the settings that differ from those that were in use. */
export interface Reloaded {
  readonly applied: string[]
  readonly needRestart: string[]
}

type Table = Record<string, unknown>

const EMPTY = ' is empty'
const NAMES = describeSettings(configSchema).map(({ section, name }) =>
  section ? `${section}.${name}` : name,
)

function locate(config: Config, setting: string): [table: Table, name: string] {
  const [first = '', second] = setting.split('.')
  return second ? [(config as Table)[first] as Table, second] : [config, first]
}

function settingIn(config: Config, setting: string): unknown {
  const [table, name] = locate(config, setting)
  return table[name]
}

function differences(a: Config, b: Config): string[] {
  return NAMES.filter((name) => !isDeepStrictEqual(settingIn(a, name), settingIn(b, name)))
}

/** A copy that shares no section or list with the original, so that `changeInPlace` cannot alter both. */
function copyOf(config: Config): Config {
  const copy = (value: unknown): unknown => (Array.isArray(value) ? [...value] : value)
  const copySection = (section: Table): Table =>
    Object.fromEntries(Object.entries(section).map(([name, value]) => [name, copy(value)]))
  return Object.fromEntries(
    Object.entries(config).map(([name, value]) => [
      name,
      NAMES.includes(name) ? copy(value) : copySection(value as Table),
    ]),
  ) as Config
}

/** Features hold the config, its sections and its lists, so each of those stays the same object. */
function changeInPlace(config: Config, setting: string, value: unknown): void {
  const [table, name] = locate(config, setting)
  const old = table[name]
  if (Array.isArray(old) && Array.isArray(value)) Object.assign(old, value).length = value.length
  else table[name] = value
}

/** The config of a running node. A change is applied all at once, in one turn of the event loop, or not at all. */
export class LiveConfig {
  readonly config: Config
  /** See `Runtime.onReload`. */
  readonly listeners: Parameters<Runtime<Config>['onReload']>[0][] = []
  readonly #folder: Folder
  /** The settings of poebond.toml that are in use, without the entries of the maps that it names. */
  #written: Config
  /** The versions of those files that were last applied, last tried, and last seen. */
  readonly #versions: { used: string; tried?: string; seen?: string }
  #queue: Promise<unknown> = Promise.resolve()

  private constructor(folder: Folder, written: Config, version: string, config: Config) {
    this.#folder = folder
    this.#written = written
    this.#versions = { used: version }
    this.config = config
  }

  static async read(folder: Folder): Promise<LiveConfig> {
    const written = await folder.config()
    const version = (await fileVersions(folder, written)).join()
    return new LiveConfig(folder, written, version, copyOf(await folder.withMaps(written)))
  }

  /** The settings in which poebond.toml now differs from what is in use. */
  async pending(): Promise<string[]> {
    return differences(this.#written, await this.#folder.config())
  }

  /** Reads poebond.toml and the files that it names again. */
  reload(log: Log): Promise<Reloaded | Refusal> {
    return this.#serially(log, async () => {
      const wanted = await this.#folder.config()
      const written = copyOf(this.#written)
      for (const name of LIVE_SETTINGS) changeInPlace(written, name, settingIn(wanted, name))
      const needRestart = differences(written, wanted)
      const unmet = unmetNeeds(written).map(
        ({ setting, problem }) => `${setting} ${problem} in the running node`,
      )
      if (unmet.length > 0) throw new Fault('usage', `${unmet.join('\n')}. Restart it to apply both.`)
      const applied = await this.#apply(written)
      log.info({ applied }, 'settings reloaded')
      if (needRestart.length > 0) log.warn({ settings: needRestart }, 'these settings need a restart')
      for (const warning of configWarnings(written)) log.warn(warning, 'a setting cannot be fully enforced')
      return { applied, needRestart }
    })
  }

  /**
   * To be run at intervals. It applies maps and certificates that have changed, but never poebond.toml. A file that is
   * empty, or is still changing, is not applied: it may be half written, and the gateway would then refuse good mail.
   */
  async reloadChangedFiles(log: Log): Promise<void> {
    await this.#serially(log, async () => {
      const versions = await fileVersions(this.#folder, this.#written)
      const [now, { used, tried = used, seen }] = [versions.join(), this.#versions]
      this.#versions.seen = now
      if (now === tried || now !== seen) return
      this.#versions.tried = now
      const emptied = versions.find((version) => version.endsWith(EMPTY) && !used.includes(version))
      if (emptied) throw new Fault('usage', `${emptied}. If that is meant, run "poebond reload".`)
      log.info({ applied: await this.#apply(this.#written) }, 'changed files taken up')
    })
  }

  async #apply(written: Config): Promise<string[]> {
    const version = (await fileVersions(this.#folder, written)).join()
    const next = await this.#folder.withMaps(written)
    const steps = await Promise.all(this.listeners.map((prepare) => prepare(next)))
    const applied = differences(this.config, next)
    for (const name of applied) changeInPlace(this.config, name, settingIn(copyOf(next), name))
    for (const step of steps) step()
    this.#written = written
    Object.assign(this.#versions, { used: version, tried: version })
    return applied
  }

  #serially<T>(log: Log, change: () => Promise<T>): Promise<T | Refusal> {
    const done = this.#queue.then(change).catch((error) => {
      log.error({ error: messageOf(error) }, 'settings not reloaded, so the old ones stay')
      return new Refusal('malformed', `${messageOf(error)}\nThe node keeps its old settings.`)
    })
    this.#queue = done
    return done
  }
}

/** For each watched file, a text that changes whenever the file does. */
function fileVersions(folder: Folder, config: Config): Promise<string[]> {
  return Promise.all(
    watchedFiles(config).map(async (file) => {
      const found = await stat(resolve(folder.path, file)).catch(() => undefined)
      return found?.size === 0 ? `${file}${EMPTY}` : `${found?.ino} ${found?.size} ${found?.ctimeMs}`
    }),
  )
}
