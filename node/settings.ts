import { z } from 'zod'
import { bondSections } from './bonds/settings.ts'
import { captchaSections } from './captchas/settings.ts'
import { type ConfigError, readSettings } from './config/file.ts'
import { nodeSections } from './config/node.ts'
import { httpSections } from './http/settings.ts'
import { mailSections } from './mail/settings.ts'
import { mtaSections } from './mta/settings.ts'
import { directorySections } from './network/settings.ts'
import { postageSections } from './postage/settings.ts'
import { schemeSections } from './schemes/index.ts'
import { storeSections } from './store/settings.ts'

/** The whole of poebond.toml: every feature's sections, in the order of the file. */
const sections = {
  ...nodeSections,
  ...mtaSections,
  ...postageSections,
  ...mailSections,
  ...directorySections,
  ...bondSections,
  ...captchaSections,
  ...schemeSections,
  ...storeSections,
  ...httpSections,
}

export const configSchema = z.strictObject(sections)

/** The settings as an operator writes them. */
export type Settings = z.input<typeof configSchema>
export type Config = z.output<typeof configSchema>

const within = (section: string, names: string): string[] =>
  names.split(' ').map((name) => `${section}.${name}`)

/** What a reload applies. A setting belongs here only if each feature reads it at every use, or has an `onReload`. */
export const LIVE_SETTINGS: readonly string[] = [
  ...[
    'hosted_domains',
    'hosted_domains_file',
    'log.level',
    'captchas.authorities',
    'gossip.peers',
    'directory.static',
  ],
  ...within(
    'policy',
    'none fail temperror bounces exempt hold_hours unpaid no_bond bond_local wait_hours dry_run',
  ),
  ...within('trust', 'learn'),
  ...within('users', 'digest links_per_hour'),
  ...within('complaints', 'addresses send honeypots retired'),
  ...within('milter', 'logins logins_file trusted_networks'),
  ...within('gateway', 'trusted_networks tls_file'),
]

/** The files that a running node reads again when they change. */
export function watchedFiles({ hosted_domains_file: domains, milter, gateway }: Config): string[] {
  return [domains?.file, milter.logins_file?.file, gateway.listen && gateway.tls_file].flatMap(
    (file) => file ?? [],
  )
}

/** The config in a saved file, or everything that is wrong with it. */
export function parseConfig(saved: Uint8Array): Config | ConfigError[] {
  return readSettings(saved, configSchema, unmetNeeds)
}

/** What a sound config asks for, and the node cannot always do. */
export function configWarnings({ policy, spool }: Config): ConfigError[] {
  const problem =
    'cannot be enforced on a recipient who shares a message with one who is let through, such as a Bcc beside a paid To. They get the message, marked as unpaid. Set spool.deliver_to, and their copy is held'
  return (['none', 'fail', 'temperror', 'bounces'] as const)
    .filter((name) => policy[name] !== 'mark' && !spool.deliver_to && !policy.dry_run)
    .map((name) => ({ setting: `policy.${name}`, problem }))
}

/** Settings that are each fine alone, but that need another. */
export function unmetNeeds(config: Config): ConfigError[] {
  const { policy, spool, gateway, complaints, store } = config
  const holding = (['none', 'fail', 'temperror', 'bounces'] as const)
    .filter((name) => policy[name] === 'hold')
    .map((name) => `policy.${name}`)
  const spooling = [...holding, ...(policy.no_bond === 'wait' ? ['policy.no_bond'] : [])]
  const needs = (settings: string[], other: string, has: unknown): ConfigError[] =>
    has ? [] : settings.map((setting) => ({ setting, problem: `needs ${other}, which is not set` }))
  return [
    ...needs(spooling, 'spool.deliver_to', spool.deliver_to || policy.dry_run),
    ...needs(complaints.send ? ['complaints.send'] : [], 'spool.deliver_to', spool.deliver_to),
    ...needs(holding, 'public.url', config.public.url || policy.dry_run),
    ...needs(store.password_file ? ['store.password_file'] : [], 'store.url', store.url),
    ...needs(gateway.listen ? ['gateway.listen'] : [], 'gateway.next_hop', gateway.next_hop),
  ]
}
