import { chown, mkdir } from 'node:fs/promises'
import { resolve } from 'node:path'
import { Fault } from '../../../base/fault.ts'
import { isPackaged, PACKAGE_FOLDER } from '../../../base/package.ts'
import { systemClock } from '../../../base/time.ts'
import { spanInWords } from '../../../base/words.ts'
import { orderFor } from '../../../bonds/bound-stamp.ts'
import { dollarsFor, GPU_RATES, hardwareOf } from '../../../bonds/hardware.ts'
import { PROFILES } from '../../../bonds/network.ts'
import { ownMintCommand, shellWord } from '../../../bonds/stamp.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { BACKGROUND_THREADS, Minter } from '../../../minting/mint.ts'
import { measureRate, type Odds, oddsOf } from '../../../minting/rate.ts'
import { formatEndpoint } from '../../../node/config/endpoint.ts'
import { configuredNetwork } from '../../../node/config/node.ts'
import { Folder, newIspKey } from '../../../node/folder.ts'
import { zoneLine } from '../../../node/operations/keys.ts'
import { unixAccount } from '../../../node/operations/site/system.ts'
import type { Config, Settings } from '../../../node/settings.ts'
import { SERVICE_USER, systemdUnit } from './systemd-unit.ts'

/** The mean time to mint each thing. */
interface MintingTimes {
  readonly bondSeconds: number
  readonly domainStampSeconds: number
}

/** What a network's work costs. */
interface ProfileCosts {
  readonly profile: string
  readonly here: MintingTimes & { readonly poolBonds: number; readonly poolSeconds: number }
  /** Assumed, not measured. */
  readonly gpu: MintingTimes & { readonly dollarsPerMillionBonds: number }
}

function costsOf(config: Config, hashesPerSecond: number): ProfileCosts {
  const { work, userBits, domainBits } = configuredNetwork(config)
  const timesAt = (rate: number): MintingTimes => ({
    bondSeconds: 2 ** userBits / rate,
    domainStampSeconds: 2 ** domainBits / rate,
  })
  const [here, gpu] = [timesAt(hashesPerSecond), timesAt(GPU_RATES[work.name])]
  const poolBonds = config.minting.pool_reserve
  const dollarsPerMillionBonds = dollarsFor(1e6 * gpu.bondSeconds, hardwareOf({ hardware: 'gpu' }))
  return {
    profile: config.network.profile,
    here: { ...here, poolBonds, poolSeconds: poolBonds * here.bondSeconds },
    gpu: { ...gpu, dollarsPerMillionBonds },
  }
}

function costsInWords({ profile, here, gpu }: ProfileCosts): string {
  const dollars = gpu.dollarsPerMillionBonds.toLocaleString('en', { maximumSignificantDigits: 2 })
  const times = ({ bondSeconds, domainStampSeconds }: MintingTimes): string =>
    `a bond takes ${spanInWords(bondSeconds)} and a domain stamp ${spanInWords(domainStampSeconds)}`
  return [
    `What the ${profile} profile costs:`,
    `   On this host ${times(here)}. The first ${here.poolBonds} bonds of the pool take ${spanInWords(here.poolSeconds)}.`,
    `   For a spammer with a top GPU ${times(gpu)}, and a million bonds cost about $${dollars}.`,
    ...(profile === 'hashcash'
      ? [
          '   To ask more of arriving mail, see "poebond cost bonds --cents 0.05". That needs no other network.',
        ]
      : []),
  ].join('\n')
}

interface NewNode {
  readonly domain: string
  readonly key: string
  readonly dir: string
  readonly config: string
  readonly gossipPort: number
  /** A line for the domain's zone file. */
  readonly record: string
  /** Lines for the main.cf of a Postfix with no other milter. `setup postfix` fits them to any. */
  readonly postfix: readonly string[]
  readonly systemd: string
  /** The wait on this host, and the command that mints it on another. */
  readonly domainStamp: Odds & { bits: number; threads: number; hashesPerSecond: number; command: string }
  readonly costs: ProfileCosts
}

const TRIAL_SECONDS = 0.5

export async function initialise(
  path: string,
  domain: string,
  profile: string,
  basePort?: number,
): Promise<NewNode> {
  const folder = new Folder(path)
  const [dir, settings] = [resolve(path), settingsFor(domain, profile, basePort)]
  folder.assertUnused()
  if (isService(dir)) await giveToService(dir)
  await folder.create(settings, newIspKey())
  const [config, { key }] = await Promise.all([folder.config(), folder.signer()])
  const milter = [config.milter.listen, config.milter.listen_last]
    .flatMap((one) => (one ? `inet:${formatEndpoint(one)}` : []))
    .join(', ')
  const domainStamp = await estimate(
    orderFor(configuredNetwork(config), key, 'domain', domain, systemClock()),
  )
  return {
    domain,
    key,
    dir,
    config: folder.configPath,
    gossipPort: config.gossip.listen.port,
    record: zoneLine(config, key),
    postfix: [`smtpd_milters = ${milter}`, `non_smtpd_milters = ${milter}`, 'milter_default_action = accept'],
    systemd: systemdUnit({ dir, config }),
    domainStamp,
    costs: costsOf(config, domainStamp.hashesPerSecond),
  }
}

const isService = (dir: string): boolean => isPackaged && dir === PACKAGE_FOLDER

/** The package makes the folder, but an operator who starts afresh deletes it. Files then follow the folder's owner. */
async function giveToService(dir: string): Promise<void> {
  const account = process.getuid?.() === 0 && (await unixAccount(SERVICE_USER))
  if (!account) return
  await mkdir(dir, { recursive: true, mode: 0o750 })
  await chown(dir, account.uid, account.groups[0] ?? -1)
}

function settingsFor(domain: string, profileName: string, basePort: number | undefined): Settings {
  const profile = profileName.toLowerCase()
  const known = Object.keys(PROFILES)
  if (!known.includes(profile))
    throw new Fault('usage', `--profile takes one of ${known.join(', ')}, not "${profileName}".`)
  // A test node's stamps cost nothing, so it is kept off the public network.
  const isTest = profile === 'test'
  const isolated = isTest && { gossip: { listen: '127.0.0.1:8463' }, directory: { dns: false } }
  const moved = basePort !== undefined && {
    admin: { listen: `127.0.0.1:${basePort}` },
    public: { listen: `127.0.0.1:${basePort + 1}` },
    milter: { listen: `127.0.0.1:${basePort + 2}`, listen_last: `127.0.0.1:${basePort + 4}` },
    gossip: { listen: `${isTest ? '127.0.0.1' : '0.0.0.0'}:${basePort + 3}` },
  }
  // The report on the first week can count a sender as proven only if the proof was looked for.
  const policy = { always_prove: true }
  return {
    domain,
    network: { profile },
    milter: { listen_last: '127.0.0.1:8464' },
    policy,
    ...isolated,
    ...moved,
  }
}

/** From a short trial, on as many threads as the node will use. */
async function estimate(order: Order): Promise<NewNode['domainStamp']> {
  const threads = BACKGROUND_THREADS
  const hashesPerSecond = await measureRate(new Minter({ threads }), order, TRIAL_SECONDS)
  const { bits } = order
  return { bits, threads, hashesPerSecond, ...oddsOf(bits, hashesPerSecond), command: ownMintCommand(order) }
}

/** Lines that are to be copied are not indented, because in a zone file an indented line continues the one before. */
export function nextSteps({ dir, config, gossipPort, record, systemd, domainStamp, costs }: NewNode): string {
  const { meanSeconds, p90Seconds, command } = domainStamp
  const poebond = (words: string): string =>
    `poebond ${words}${isService(dir) ? '' : ` --dir ${shellWord(dir)}`}`
  const service = [
    ['Save this as /etc/systemd/system/poebond.service, or just start the node with "poebond run".', systemd],
    [
      'Give the folder to a user of its own, and start the service.',
      [
        ...(isPackaged ? [] : [`useradd --system --user-group --shell /usr/sbin/nologin ${SERVICE_USER}`]),
        `chown -R ${SERVICE_USER}: ${shellWord(dir)}`,
        'systemctl enable --now poebond',
      ].join('\n'),
    ],
  ]
  const byHand = [
    '   To join Postfix by hand instead, add what this prints to main.cf, and reload it.',
    poebond('setup postfix --conf /etc/postfix'),
  ]
  const steps = [
    [
      `Publish this record, and open TCP port ${gossipPort}. After a=/dns/ goes the name of this host.`,
      record,
    ],
    ...(isService(dir) ? [] : service),
    [
      'Join the mail server, Dovecot and the spam filter. This shows its changes and asks, then starts the node and sends\n   a test message.',
      poebond('setup --apply'),
      ...(isService(dir) ? [] : byHand),
    ],
    [
      `Wait for the domain stamp: mail leaves unbonded until the node has minted it. On this host that takes\n   ${spanInWords(meanSeconds)} on average, and under ${spanInWords(p90Seconds)} nine times in ten. To use a faster machine, run this there\n   and give the result to "poebond wallet add".`,
      command,
      "   The node also stocks a pool of bonds for your users. Another machine can fill it, given the public listener's URL.",
      'poebond mint +pool --isp URL',
    ],
    ['Check it all.', poebond('doctor')],
    [
      'The node starts at the level "watch": it only marks mail, and spam costs nothing. After a week, see what each\n   level would have done.',
      poebond('report'),
    ],
    [
      'Then switch to "ask": a sender whose mail the spam filter doubts can reach the inbox with a little work. In\n   poebond.toml set public.url, set policy.level to "ask", and restart the node. It also needs spool.deliver_to,\n   which "setup --apply" sets.',
    ],
  ]
  return [
    `Wrote ${config}, and the key beside it. Every stamp is bound to that key, so back it up.`,
    costsInWords(costs),
    ...steps.map((paragraphs, index) => `${index + 1}. ${paragraphs.join('\n\n')}`),
  ].join('\n\n')
}
