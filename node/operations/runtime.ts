import { destination, pino, stdTimeFunctions } from 'pino'
import { messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import { random } from '../../base/random.ts'
import { Recurring } from '../../base/recurring.ts'
import type { Refusal } from '../../base/refusal.ts'
import { type Clock, HOUR, systemClock } from '../../base/time.ts'
import { listening } from '../config/endpoint.ts'
import { configuredNetwork, servedDomains } from '../config/node.ts'
import { Senders } from '../config/senders.ts'
import type { Folder } from '../folder.ts'
import { adminServer } from '../http/admin.ts'
import { Languages } from '../http/languages.ts'
import { Links } from '../http/links.ts'
import { Metrics } from '../http/metrics.ts'
import { Pages } from '../http/pages.tsx'
import { publicServer } from '../http/public.ts'
import { serve } from '../http/routes.ts'
import type { Server } from '../http/server.ts'
import { Site } from '../http/site.ts'
import type { Runtime } from '../runtime.ts'
import type { Config } from '../settings.ts'
import { openStore } from '../store/open.ts'
import { openMac } from '../store/secret.ts'
import { sweepStepwise } from '../store/tasks.ts'
import { prepareAfterRollback } from './backup/restore.ts'
import { migrate } from './migrations.ts'
import { LiveConfig, type Reloaded } from './reload.ts'
import { reloadRoutes } from './routes.ts'
import { identityOf } from './status.ts'

/** How often maps and certificates are looked at, in seconds. */
const FILES_INTERVAL = 1

export interface RuntimeOptions {
  /** By default, JSON lines on standard error. */
  readonly log?: Log
  readonly clock?: Clock
  /** Adds routes of the caller's own to the admin listener. They need the token like any other. */
  readonly addRoutes?: (admin: Server) => void
  /** Is called every few seconds with the progress of an older store's upgrade. */
  readonly onUpgrade?: (progress: string) => void
}

/** Opens the store, and makes the two HTTP servers. Nothing listens yet. */
export async function openRuntime(
  folder: Folder,
  options: RuntimeOptions,
  onStop: Runtime['onStop'],
): Promise<Runtime<Config> & { reload(): Promise<Reloaded | Refusal> }> {
  const live = await LiveConfig.read(folder)
  const { config } = live
  const { log = standardLog(live), clock = systemClock } = options
  const site = new Site(config, new Languages())
  const readLanguages = (wanted: Config): Promise<() => void> =>
    site.languages.read({ folder: folder.path, site: wanted.site })
  const useLanguages = await readLanguages(config).catch((error) => {
    // A mistake in a translation must not keep mail waiting.
    log.error({ error: messageOf(error) }, 'only the built-in languages are in use')
    return site.languages.read()
  })
  useLanguages()
  live.listeners.push(readLanguages)
  const signer = await folder.signer()
  const store = await openStore(folder, config, async (rewound, cause) => {
    await prepareAfterRollback(rewound, clock(), cause)
    log.error({ cause }, 'the store may have lost its latest writes, so pledging waits out one window')
  })
  onStop(() => store.close())
  const authorities = new Set(config.captchas.authorities)
  const senders = new Senders(servedDomains(config), config.milter.logins ?? new Map())
  live.listeners.push(() => () => {
    senders.replace(servedDomains(config), config.milter.logins ?? new Map())
    authorities.clear()
    for (const key of config.captchas.authorities) authorities.add(key)
  })
  const network = { ...configuredNetwork(config), authorities }
  const context = { network, signer, store, clock, random, log }
  const maxMegabytes = config.gossip.max_megabytes
  const historyDays = config.log.history_days
  await migrate({ ...context, keys: await folder.keys(), maxMegabytes, historyDays }, options.onUpgrade)
  const http = {
    admin: await adminServer(log, await folder.ensureTokens()),
    public: publicServer(log, identityOf(config, context)),
  }
  options.addRoutes?.(http.admin)
  const every: Runtime['every'] = (seconds, name, task) => {
    const recurring = new Recurring(name, seconds, log, task)
    onStop(() => recurring.stop())
    return recurring
  }
  every(HOUR, 'sweeping the store', () => sweepStepwise(store, clock()))
  every(FILES_INTERVAL, 'looking for changed files', () => live.reloadChangedFiles(log))
  serve(http.admin, reloadRoutes(live, context))
  return {
    reload: () => live.reload(log),
    onReload: (prepare) => live.listeners.push(prepare),
    folder,
    config,
    context,
    http,
    onStop,
    every,
    senders,
    pages: new Pages(http.public, site, config.public.url, log),
    site,
    links: new Links(config.public.url, await openMac(store, random, 'links'), clock),
    metrics: new Metrics(),
  }
}

export async function openHttp({ config, http, onStop }: Runtime): Promise<void> {
  for (const name of ['admin', 'public'] as const) {
    const { listen } = config[name]
    onStop(() => http[name].close())
    await listening(`${name}.listen`, listen, http[name].listen({ ...listen }))
  }
}

function standardLog({ config: { log, domain }, listeners }: LiveConfig): Log {
  // A log that cannot be written, as on a full disk, must not stop the mail.
  const output = destination({ dest: 2, sync: true, maxLength: 1024 * 1024 }).on('error', () => {})
  const formatters = { level: (level: string) => ({ level }) }
  const logger = pino(
    { level: log.level, base: { node: domain }, timestamp: stdTimeFunctions.isoTime, formatters },
    output,
  )
  listeners.push(() => () => {
    logger.level = log.level
  })
  return logger
}
