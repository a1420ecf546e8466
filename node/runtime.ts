import { hostname } from 'node:os'
import type { Recurring } from '../base/recurring.ts'
import type { Seconds } from '../base/time.ts'
import { formatEndpoint } from './config/endpoint.ts'
import type { NodeConfig } from './config/node.ts'
import type { Senders } from './config/senders.ts'
import type { ConfigOf } from './config/setting.ts'
import type { Context, NodeFiles } from './context.ts'
import type { Links } from './http/links.ts'
import type { Metrics } from './http/metrics.ts'
import type { Pages } from './http/pages.tsx'
import type { Server } from './http/server.ts'
import type { httpSections } from './http/settings.ts'
import type { Site } from './http/site.ts'
import type { directorySections } from './network/settings.ts'
import type { storeSections } from './store/settings.ts'

/** The settings that stand below every feature. */
export type BaseConfig = NodeConfig &
  ConfigOf<typeof directorySections & typeof storeSections & typeof httpSections>

/** What a feature starts on. Only start-up code sees it, and hands each part what that part uses. */
export interface Runtime<OwnConfig = unknown> {
  readonly folder: NodeFiles
  readonly config: BaseConfig & OwnConfig
  readonly context: Context
  readonly senders: Senders
  /** Each feature adds its own routes to these, and they listen once all have. */
  readonly http: Record<'admin' | 'public', Server>
  readonly pages: Pages
  readonly site: Site
  readonly links: Links
  readonly metrics: Metrics
  /** Things are stopped in the reverse of the order in which they began. */
  onStop(stop: () => unknown): void
  /**
   * For what is made from a live setting, and not read from `config` at each use. `prepare` sees the settings
   * before they apply, and may throw to keep the old ones. What it returns is run as soon as `config` has them.
   */
  onReload(prepare: (next: BaseConfig & OwnConfig) => (() => void) | Promise<() => void>): void
  /** Runs a task now and at intervals, until the node stops. */
  every(seconds: Seconds, name: string, task: (signal: AbortSignal) => Promise<unknown>): Recurring
}

/** What tells this host from the others on its store: no two running nodes share a machine and a gossip listener. */
export function hostName({ gossip }: BaseConfig): string {
  return `${hostname()} ${formatEndpoint(gossip.listen)}`
}
