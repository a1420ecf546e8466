import { setFlagsFromString } from 'node:v8'
import type { Refusal } from '../base/refusal.ts'
import type { Pace } from '../gossip/settings.ts'
import { startBonds } from './bonds/start.ts'
import { bondRecords } from './bonds/user-records.ts'
import { startCaptchas, WITHOUT_BONDS } from './captchas/start.ts'
import { Folder } from './folder.ts'
import { startMail } from './mail/start.ts'
import { sendTo } from './mta/smtp-client.ts'
import { startMta } from './mta/start.ts'
import type { Reloaded } from './operations/reload.ts'
import { openHttp, openRuntime, type RuntimeOptions } from './operations/runtime.ts'
import { joinHosts, startMonitoring, startOperations } from './operations/start.ts'
import { type AloneStatus, aloneStatusOf, type Status, statusOf } from './operations/status.ts'
import { PostageChain, postageCounter } from './postage/chain.ts'
import type { Runtime } from './runtime.ts'
import { SCHEMES } from './schemes/index.ts'
import type { Contribution } from './schemes/scheme.ts'
import { startTickets } from './schemes/tickets/start.ts'
import { type Config, configWarnings } from './settings.ts'

export interface NodeOptions extends RuntimeOptions {
  /** By default, that of the network's profile. */
  readonly pace?: Pace
}

export type RunningNode = Awaited<ReturnType<typeof startNode>>

/** Starts the node in this folder, feature by feature. It resolves once every listener serves, with or without peers. */
export function startNode(path: string, options: NodeOptions = {}) {
  return start(path, options, async (runtime) => {
    const { config, context, senders } = runtime
    for (const warning of configWarnings(config))
      context.log.warn(warning, 'a setting cannot be fully enforced')
    for (const notice of await new Folder(path).notices())
      context.log.warn(notice, 'poebond.toml has a stray character')
    async function readMapWarnings(next: Config): Promise<() => void> {
      const warnings = await new Folder(path).mapWarnings(next)
      return () => {
        for (const warning of warnings) context.log.warn(warning, 'a map has one key twice')
      }
    }
    const warnOfMaps = await readMapWarnings(config)
    warnOfMaps()
    runtime.onReload(readMapWarnings)
    await joinHosts(runtime)
    const bonds = await startBonds(runtime, options.pace)
    const schemes: Contribution[] = [bonds]
    for (const scheme of SCHEMES) schemes.push(await scheme.start(runtime, bonds.shared))
    const kinds = schemes.flatMap((scheme) => scheme.postage ?? [])
    const postage = new PostageChain(kinds, config.postage.accept, senders, context)
    postage.listeners.push(postageCounter(runtime.metrics))
    const limit = schemes.find((scheme) => scheme.limit)?.limit
    const mail = await startMail(runtime, bonds.shared, {
      postage,
      limit,
      userCards: schemes.flatMap((scheme) => scheme.userCard ?? []),
      async postageRecords() {
        const others = await Promise.all(SCHEMES.map((scheme) => scheme.userRecords?.(context.store) ?? []))
        return [...bondRecords, ...others.flat()]
      },
      guests: bonds.guests,
      welcome: bonds.welcome,
      authserv: config.milter.authserv_id,
      sendTo,
    })
    bonds.takePayments(mail.spool, postage)
    const peers = startOperations(runtime, bonds, mail.history)
    const { ledger, gossip, deposits, captchas } = bonds
    return {
      ...{ ledger, gossip, deposits, captchas, postage, peers, ...mail },
      status: () => statusOf(config, context, bonds, mail),
      trouble: () => mail.filter.health.trouble,
      listen: () => startMta(runtime, mail.filter, bonds.shared.dns),
    }
  })
}

/** Starts only the ticket server: no gossip, milter, ledger or domain stamp. Its CAPTCHAs buy only tickets. */
export function startTicketsAlone(path: string, options: NodeOptions = {}) {
  return start(path, options, async (runtime) => {
    await startTickets(runtime, startCaptchas(runtime, WITHOUT_BONDS).stock)
    return { status: async () => aloneStatusOf(runtime.config, runtime.context) }
  })
}

interface Features {
  status(): Promise<Status | AloneStatus>
  /** What is wrong that a restart may mend. */
  trouble?(): string | undefined
  /** Opens the listeners other than HTTP's. */
  listen?(): Promise<void>
}

async function start<T extends Features>(
  path: string,
  options: NodeOptions,
  startFeatures: (runtime: Runtime<Config>) => Promise<T>,
): Promise<
  T &
    Pick<Runtime<Config>, 'config' | 'context' | 'links'> & {
      folder: Folder
      reload(): Promise<Reloaded | Refusal>
      stop(): Promise<void>
    }
> {
  // Left to itself, V8 lets garbage reach three times the live heap, which adds 100 MB to a busy node.
  setFlagsFromString('--heap-growing-percent=60')
  const stops: (() => unknown)[] = []
  async function stop(): Promise<void> {
    for (let next = stops.pop(); next; next = stops.pop()) await next()
  }
  try {
    const folder = new Folder(path)
    const runtime = await openRuntime(folder, options, (step) => stops.push(step))
    const features = await startFeatures(runtime)
    const isReady = startMonitoring(runtime, features)
    await openHttp(runtime)
    await features.listen?.()
    isReady()
    const { config, context, links, reload } = runtime
    return { ...features, folder, config, context, links, reload, stop }
  } catch (error) {
    await stop()
    throw error
  }
}
