import { destination, pino, stdTimeFunctions } from 'pino'
import type { Log } from '../base/log.ts'
import { random } from '../base/random.ts'
import { Recurring } from '../base/recurring.ts'
import { type Clock, HOUR, type Seconds, systemClock } from '../base/time.ts'
import type { Pace } from '../gossip/settings.ts'
import { configuredNetwork, servedDomains } from './config/derived.ts'
import { type Endpoint, listeningFault } from './config/endpoint.ts'
import type { Config } from './config/schema.ts'
import type { Context } from './context.ts'
import type { Folder } from './folder.ts'
import { adminServer } from './http/admin.ts'
import { Pages } from './http/pages.tsx'
import { publicServer } from './http/public.ts'
import type { Server } from './http/server.ts'
import { makeSafe } from './operations/backup/restore.ts'
import { identityOf } from './operations/status.ts'
import { Senders } from './postage/senders.ts'
import { openStore } from './store/open.ts'
import { sweepCautiously } from './store/sweep.ts'

export interface NodeOptions {
  /** By default, JSON lines on standard error. */
  readonly log?: Log
  readonly clock?: Clock
  /** Adds routes of the caller's own to the admin listener. They need the token like any other. */
  readonly addRoutes?: (admin: Server) => void
  /** By default, that of the network's profile. */
  readonly pace?: Pace
}

/** Parts are stopped in the reverse of the order in which they began. */
type OnStop = (stop: () => unknown) => void

/** What every part of a node is built on. */
export interface Runtime {
  readonly folder: Folder
  readonly config: Config
  readonly context: Context
  readonly senders: Senders
  /** Each part adds its own routes to these, and they listen once all have. */
  readonly http: Record<'admin' | 'public', Server>
  readonly pages: Pages
  readonly onStop: OnStop
  /** Runs a task now and at intervals, until the node stops. */
  every(seconds: Seconds, name: string, task: (signal: AbortSignal) => Promise<unknown>): Recurring
}

export async function openRuntime(folder: Folder, options: NodeOptions, onStop: OnStop): Promise<Runtime> {
  const config = await folder.config()
  const { log = standardLog(config), clock = systemClock } = options
  const signer = await folder.signer()
  const store = await openStore(folder, config, async (rewound, cause) => {
    await makeSafe(rewound, clock(), cause)
    log.error({ cause }, 'the store may have lost its latest writes, so pledging waits out one window')
  })
  onStop(() => store.close())
  const context = { network: configuredNetwork(config), signer, store, clock, random, log }
  const http = {
    admin: await adminServer(log, await folder.ensureTokens()),
    public: publicServer(log, identityOf(config, context)),
  }
  options.addRoutes?.(http.admin)
  const runtime: Runtime = {
    folder,
    config,
    context,
    senders: new Senders(servedDomains(config), config.milter.logins ?? new Map()),
    http,
    pages: new Pages(http.public, config.domain, config.public.url, log),
    onStop,
    every(seconds, name, task) {
      const recurring = new Recurring(name, seconds, log, task)
      onStop(() => recurring.stop())
      return recurring
    },
  }
  runtime.every(HOUR, 'sweeping the store', () => sweepCautiously(store, clock()))
  return runtime
}

function standardLog({ log, domain }: Config): Log {
  // A log that cannot be written, as on a full disk, must not stop the mail.
  const output = destination({ dest: 2, sync: true, maxLength: 1024 * 1024 }).on('error', () => {})
  const formatters = { level: (level: string) => ({ level }) }
  return pino(
    { level: log.level, base: { node: domain }, timestamp: stdTimeFunctions.isoTime, formatters },
    output,
  )
}

/** If a listener cannot start, the fault names the section whose `listen` must change. */
export function listening<T>(section: string, endpoint: Endpoint, starting: Promise<T>): Promise<T> {
  return starting.catch((error) => {
    throw listeningFault(`${section}.listen`, endpoint, error)
  })
}
