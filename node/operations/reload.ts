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

const NAMES = describeSettings(configSchema).map(({ section, name }) =>
  section ? `${section}.${name}` : name,
)

function placeOf(config: Config, setting: string): [table: Table, name: string] {
  const [first = '', second] = setting.split('.')
  return second ? [(config as Table)[first] as Table, second] : [config, first]
}

function settingIn(config: Config, setting: string): unknown {
  const [table, name] = placeOf(config, setting)
  return table[name]
}

function differences(a: Config, b: Config): string[] {
  return NAMES.filter((name) => !isDeepStrictEqual(settingIn(a, name), settingIn(b, name)))
}

/** A copy whose sections and lists are its own, with the named settings taken from another config. */
function mixed(config: Config, other: Config = config, names: readonly string[] = []): Config {
  const sections = Object.entries(config).map(([name, value]) => [
    name,
    NAMES.includes(name) ? value : { ...(value as Table) },
  ])
  const copy = Object.fromEntries(sections) as Config
  for (const setting of NAMES) {
    const [table, name] = placeOf(copy, setting)
    const value = settingIn(names.includes(setting) ? other : config, setting)
    if (value !== undefined || name in table) table[name] = Array.isArray(value) ? [...value] : value
  }
  return copy
}

/** Features hold the config, its sections and its lists, so each of those stays the same object. */
function changeInPlace(config: Config, setting: string, value: unknown): void {
  const [table, name] = placeOf(config, setting)
  const old = table[name]
  if (Array.isArray(old) && Array.isArray(value)) Object.assign(old, value).length = value.length
  else table[name] = value
}

/** The config of a running node. A change is made whole, between two steps of the mail, or not at all. */
export class LiveConfig {
  readonly config: Config
  readonly followers: Parameters<Runtime<Config>['onReload']>[0][] = []
  readonly #folder: Folder
  /** What is in use of poebond.toml, without what the files that it names add. */
  #written: Config
  /** How those files stood when they were last taken up, last tried, and last looked at. */
  readonly #stamps: { used: string; tried?: string; seen?: string }
  #turn: Promise<unknown> = Promise.resolve()

  private constructor(folder: Folder, written: Config, stamp: string, config: Config) {
    this.#folder = folder
    this.#written = written
    this.#stamps = { used: stamp }
    this.config = config
  }

  static async read(folder: Folder): Promise<LiveConfig> {
    const written = await folder.config()
    const stamp = (await stampsOf(folder, written)).join()
    return new LiveConfig(folder, written, stamp, mixed(await folder.withMaps(written)))
  }

  /** The settings in which poebond.toml now differs from what is in use. */
  async pending(): Promise<string[]> {
    return differences(this.#written, await this.#folder.config())
  }

  /** Reads poebond.toml and the files that it names again. */
  reload(log: Log): Promise<Reloaded | Refusal> {
    return this.#inTurn(log, async () => {
      const wanted = await this.#folder.config()
      const needRestart = differences(this.#written, wanted).filter((name) => !LIVE_SETTINGS.includes(name))
      const written = mixed(this.#written, wanted, LIVE_SETTINGS)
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
   * To be run at intervals. It takes up maps and certificates that have changed, but never poebond.toml. A file that
   * is empty, or has changed since the last look, may be half written, and the gateway refuses mail by what it says.
   */
  async followFiles(log: Log): Promise<void> {
    await this.#inTurn(log, async () => {
      const stamps = await stampsOf(this.#folder, this.#written)
      const [now, { used, tried = used, seen }] = [stamps.join(), this.#stamps]
      this.#stamps.seen = now
      if (now === tried || now !== seen) return
      this.#stamps.tried = now
      const emptied = stamps.find((stamp) => stamp.endsWith(EMPTY) && !used.includes(stamp))
      if (emptied) throw new Fault('usage', `${emptied}. If that is meant, run "poebond reload".`)
      log.info({ applied: await this.#apply(this.#written) }, 'changed files taken up')
    })
  }

  async #apply(written: Config): Promise<string[]> {
    const stamp = (await stampsOf(this.#folder, written)).join()
    const next = await this.#folder.withMaps(written)
    const steps = await Promise.all(this.followers.map((prepare) => prepare(next)))
    const applied = differences(this.config, next)
    for (const name of applied) changeInPlace(this.config, name, settingIn(mixed(next), name))
    for (const step of steps) step()
    this.#written = written
    Object.assign(this.#stamps, { used: stamp, tried: stamp })
    return applied
  }

  #inTurn<T>(log: Log, change: () => Promise<T>): Promise<T | Refusal> {
    const done = this.#turn.then(change).catch((error) => {
      log.error({ error: messageOf(error) }, 'settings not reloaded, so the old ones stay')
      return new Refusal('malformed', `${messageOf(error)}\nThe node keeps its old settings.`)
    })
    this.#turn = done
    return done
  }
}

const EMPTY = ' is empty'

function stampsOf(folder: Folder, config: Config): Promise<string[]> {
  return Promise.all(
    watchedFiles(config).map(async (file) => {
      const found = await stat(resolve(folder.path, file)).catch(() => undefined)
      return found?.size === 0 ? `${file}${EMPTY}` : `${found?.ino} ${found?.size} ${found?.ctimeMs}`
    }),
  )
}
