import { z } from 'zod'
import { DAY } from '../base/time.ts'
import { HONEST_RATES } from '../bonds/hardware.ts'
import { networkOf } from '../bonds/network.ts'
import { tariffInWords } from '../bonds/tariff.ts'
import { WORK_NAMES } from '../bonds/work/work.ts'
import { bondSections } from './bonds/settings.ts'
import { captchaSections } from './captchas/settings.ts'
import { type ConfigError, type Defaults, readSettings } from './config/file.ts'
import { nodeSections } from './config/node.ts'
import { httpSections } from './http/settings.ts'
import { LEVEL_TOLL, levelInForce, missingToAsk, RESULTS, RULES } from './mail/levels/levels.ts'
import { mailSections, USUAL_DOVEADM_URL } from './mail/settings.ts'
import { mtaSections } from './mta/settings.ts'
import { directorySections } from './network/settings.ts'
import { configuredTariff } from './postage/own-tariff.ts'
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
    'aliases',
    'aliases_file',
    'log.level',
    'captchas.authorities',
    'gossip.peers',
    'directory.static',
  ],
  ...within(
    'policy',
    'none fail temperror bounces exempt hold_hours unpaid no_bond bond_local wait_hours dry_run',
  ),
  ...within('policy', 'level cannot_ask pass_expected lift always_prove'),
  ...within('filter', 'doubt_from doubt_until lifts_per_day'),
  ...within('site', 'name help language languages'),
  ...within('toll', 'share dry_run only_if_needed'),
  ...within('price', 'sha1_bits argon2id_bits max_readers'),
  ...within('minting', 'max_sha1_bits max_argon2id_bits'),
  ...within('trust', 'learn'),
  ...within('users', 'digest links_per_hour'),
  ...within('complaints', 'addresses send honeypots retired'),
  ...within('milter', 'logins logins_file trusted_networks'),
  ...within('gateway', 'trusted_networks tls_file'),
]

/** The files that a running node reads again when they change. */
export function watchedFiles({ hosted_domains_file, aliases_file, milter, gateway }: Config): string[] {
  const maps = [hosted_domains_file, aliases_file, milter.logins_file]
  return [...maps.map((map) => map?.file), gateway.listen && gateway.tls_file].flatMap((file) => file ?? [])
}

/** The config in a saved file, or everything that is wrong with it. `hasFile` looks in the node's folder. */
export function parseConfig(saved: Uint8Array, hasFile = (_: string) => false): Config | ConfigError[] {
  return readSettings(saved, configSchema, unmetNeeds, (written): Defaults => {
    const level = levelInForce(written)
    if (level === 'watch') return {}
    return {
      policy: RULES[level],
      toll: { share: LEVEL_TOLL, only_if_needed: true, dry_run: written.policy.dry_run },
      recall: hasFile(written.recall.dovecot_key_file) ? { dovecot_url: USUAL_DOVEADM_URL } : {},
    }
  })
}

/** What a sound config asks for, and the node cannot always do. */
export function configWarnings(config: Config): ConfigError[] {
  const { policy, spool } = config
  const problem =
    'cannot be enforced on a recipient who shares a message with one who is let through, such as a Bcc beside a paid To. They get the message, marked as unpaid. Set spool.deliver_to, and their copy is held'
  return [
    ...[...levelGaps(config).map((gap) => ({ ...gap, setting: 'policy.level' })), ...paymentGaps(config)].map(
      ({ setting, detail, fix }) => ({
        setting,
        problem: `${detail}. ${fix.replace(/\.$/, '')}`,
      }),
    ),
    ...RESULTS.filter((name) => policy[name] !== 'mark' && !spool.deliver_to && !policy.dry_run).map(
      (name) => ({
        setting: `policy.${name}`,
        problem,
      }),
    ),
  ]
}

/** What keeps honest senders from paying. */
export function paymentGaps(config: Config): { setting: string; detail: string; fix: string }[] {
  const { price, postage, pennies, tickets, network } = config
  const tariff = configuredTariff(networkOf(network.profile), config)
  const works = {
    bond: true,
    stamp: true,
    ticket: tickets.server !== 'off',
    penny: pennies.bank !== undefined,
  }
  return [
    WORK_NAMES.every((work) => 2 ** tariff[work] / HONEST_RATES.server[work] > DAY) && {
      setting: price.sha1_bits === undefined ? 'price.argon2id_bits' : 'price.sha1_bits',
      detail: `a bond of ${tariffInWords(tariff)} takes over a day on one thread of a server, so honest senders cannot pay`,
      fix: 'Lower the price. "poebond cost bonds --cents 0.05" prints one that stops most spam.',
    },
    !postage.accept.some((kind) => works[kind]) && {
      setting: 'postage.accept',
      detail: 'this node takes no kind of postage that is switched on, so no other ISP can pay',
      fix: 'Add "bond" to postage.accept, and restart the node.',
    },
  ].filter((gap) => !!gap)
}

/** What is missing for the level that a config names. Without what `isNeeded`, the node runs at a lower one. */
export function levelGaps(config: Config): { detail: string; fix: string; isNeeded?: boolean }[] {
  const { policy, milter, recall, directory } = config
  if (policy.level === 'watch') return []
  const missing = missingToAsk(config).join(' and ')
  return [
    levelInForce(config) !== policy.level && {
      detail: `"${policy.level}" needs ${missing} to ask senders, so the node runs at "watch"`,
      fix: `Set ${missing}, and restart the node.`,
      isNeeded: true,
    },
    !directory.dns && {
      detail: 'with directory.dns off, SPF and DKIM prove no sender, so nobody is asked',
      fix: 'Set it to true, and restart the node.',
    },
    !milter.listen_last && {
      detail: "with no milter.listen_last the node cannot read the spam filter's score, so nothing is lifted",
      fix: 'Set it, restart the node, and run "poebond setup postfix" again.',
    },
    !recall.dovecot_url &&
      !recall.webhook && {
        detail:
          "with no mail recall a convicted ISP's spam stays in inboxes, and lifted mail comes as a second copy",
        fix: 'Run "poebond setup dovecot --recall-port 8080", reload Dovecot, and restart the node.',
      },
  ].filter((gap) => !!gap)
}

/** Settings that are each fine alone, but that need another. */
export function unmetNeeds(config: Config): ConfigError[] {
  const { policy, filter, spool, gateway, complaints, store } = config
  const holding = [
    ...RESULTS.filter((name) => policy[name] === 'hold'),
    ...(policy.lift ? ['lift'] : []),
  ].map((name) => `policy.${name}`)
  const spooling = [...holding, ...(policy.no_bond === 'wait' ? ['policy.no_bond'] : [])]
  const isBandEmpty = filter.doubt_from !== undefined && filter.doubt_from >= filter.doubt_until
  const needs = (settings: string[], other: string, has: unknown): ConfigError[] =>
    has ? [] : settings.map((setting) => ({ setting, problem: `needs ${other}, which is not set` }))
  return [
    ...(isBandEmpty
      ? [{ setting: 'filter.doubt_from', problem: 'must be less than filter.doubt_until' }]
      : []),
    ...needs(spooling, 'spool.deliver_to', spool.deliver_to || policy.dry_run),
    ...needs(complaints.send ? ['complaints.send'] : [], 'spool.deliver_to', spool.deliver_to),
    ...needs(holding, 'public.url', config.public.url || policy.dry_run),
    ...needs(store.password_file ? ['store.password_file'] : [], 'store.url', store.url),
    ...needs(gateway.listen ? ['gateway.listen'] : [], 'gateway.next_hop', gateway.next_hop),
  ]
}
