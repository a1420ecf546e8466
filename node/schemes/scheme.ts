import type { z } from 'zod'
import type { Seconds } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { CaptchaStock } from '../captchas/stock.ts'
import type { NodeConfig } from '../config/node.ts'
import type { ConfigOf } from '../config/setting.ts'
import type { Context } from '../context.ts'
import { type Server, sendError } from '../http/server.ts'
import type { OutboundLimit } from '../mail/outbound-limit.ts'
import type { UserCard } from '../mail/user-card.ts'
import type { Isps } from '../network/isps.ts'
import type { OwnTariff } from '../postage/own-tariff.ts'
import type { Postage } from '../postage/postage.ts'
import type { postageSections } from '../postage/settings.ts'
import type { Runtime } from '../runtime.ts'
import type { Reader, Store } from '../store/store.ts'
import type { UserRecords } from '../store/user-records.ts'

/**
 * An option beside bonds, which every node has. Its folder holds all of it, and `index.ts` lists it.
 * Every command that reads the config loads this object, so its functions import their work when called.
 */
export interface Scheme<Sections extends z.ZodRawShape = Record<never, never>> {
  /** Its part of poebond.toml. */
  readonly sections: Sections
  /** Adds its routes, pages, metrics and chores. It is called even if its settings switch it off. */
  start(
    runtime: Runtime<NodeConfig & ConfigOf<Sections & typeof postageSections>>,
    shared: Shared,
  ): Promise<Contribution>
  /** Makes safe a store that has gone back in time, before any node uses it. `setAside` is the one that it replaces. */
  rewind?(store: Store, now: Seconds, setAside?: Reader): Promise<void>
  /** The rules for its tables that can name a user. They apply even if its settings have since switched it off. */
  userRecords?(store: Reader): Promise<readonly UserRecords[]>
  readonly testnet?: {
    /** Its settings for one ISP of a test network. */
    settings(isp: TestnetIsp, all: readonly TestnetIsp[], flags: TestnetFlags): Record<string, unknown>
    /** Fills the new stores, if it has anything to put in them. */
    seed?(isps: readonly { domain: string; context: Context }[], flags: TestnetFlags): Promise<unknown>
  }
}

/** What the bond scheme shares with the others. */
export interface Shared extends Isps {
  readonly captchas: CaptchaStock
  readonly tariff: OwnTariff
}

/** What a scheme adds to the way of mail. */
export interface Contribution {
  readonly postage?: Postage
  readonly limit?: OutboundLimit
  readonly userCard?: UserCard
}

interface TestnetIsp {
  readonly domain: string
  readonly key: Key
  /** Its public listener. */
  readonly url: string
}

/** Those of `poebond testnet`. */
export interface TestnetFlags {
  /** How many each node has in stock, from one authority that all of them trust. */
  readonly captchas?: number
  readonly pennies?: boolean
}

/** Answers every route of a scheme, or of a part of one, that is switched off. `path` ends in a wildcard. */
export function refuseAll(server: Server, path: string, why: string): void {
  server.all(path, (_, reply) => sendError(reply, 422, 'not-taking-part', why))
}
