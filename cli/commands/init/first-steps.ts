import { resolve } from 'node:path'
import { spanInWords } from '../../../base/amounts.ts'
import { Fault } from '../../../base/fault.ts'
import { systemClock } from '../../../base/time.ts'
import { orderFor } from '../../../bonds/bound-stamp.ts'
import { ownMintCommand, shellWord } from '../../../bonds/mint-command.ts'
import { PROFILES } from '../../../bonds/network.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { BACKGROUND_THREADS } from '../../../minting/mint.ts'
import { Minter } from '../../../minting/minter.ts'
import { measureRate, type Odds, oddsOf } from '../../../minting/rate.ts'
import { formatEndpoint } from '../../../node/config/endpoint.ts'
import { configuredNetwork } from '../../../node/config/node.ts'
import { Folder, newIspKey } from '../../../node/folder.ts'
import { zoneLine } from '../../../node/operations/publication.ts'
import type { Settings } from '../../../node/settings.ts'
import { costsInWords, costsOf, type ProfileCosts } from './costs.ts'
import { SERVICE_USER, systemdUnit } from './systemd-unit.ts'

export interface NewNode {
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
  await folder.create(settingsFor(domain, profile, basePort), newIspKey())
  const [config, { key }] = await Promise.all([folder.config(), folder.signer()])
  const dir = resolve(path)
  const milter = [config.milter.listen, config.milter.listen_last]
    .flatMap((one) => (one ? `inet:${formatEndpoint(one)}` : []))
    .join(', ')
  const network = configuredNetwork(config)
  const domainStamp = await estimate(orderFor(network, key, 'domain', domain, systemClock()))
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
    costs: costsOf(config.network.profile, network, domainStamp.hashesPerSecond, config.minting.pool_reserve),
  }
}

function settingsFor(domain: string, profileName: string, basePort: number | undefined): Settings {
  const profile = profileName.toLowerCase()
  if (!Object.hasOwn(PROFILES, profile)) {
    throw new Fault(
      'usage',
      `--profile takes one of ${Object.keys(PROFILES).join(', ')}, not "${profileName}".`,
    )
  }
  // A test node's stamps cost nothing, so it has no business with the outside world.
  const isTest = profile === 'test'
  const seclusion = isTest && { gossip: { listen: '127.0.0.1:8463' }, directory: { dns: false } }
  const moved = basePort !== undefined && {
    admin: { listen: `127.0.0.1:${basePort}` },
    public: { listen: `127.0.0.1:${basePort + 1}` },
    milter: { listen: `127.0.0.1:${basePort + 2}`, listen_last: `127.0.0.1:${basePort + 4}` },
    gossip: { listen: `${isTest ? '127.0.0.1' : '0.0.0.0'}:${basePort + 3}` },
  }
  return { domain, network: { profile }, milter: { listen_last: '127.0.0.1:8464' }, ...seclusion, ...moved }
}

/** From a short trial, on as many threads as the node will use. */
async function estimate(order: Order): Promise<NewNode['domainStamp']> {
  const threads = BACKGROUND_THREADS
  const hashesPerSecond = await measureRate(new Minter({ threads }), order, TRIAL_SECONDS)
  return {
    bits: order.bits,
    threads,
    hashesPerSecond,
    ...oddsOf(order.bits, hashesPerSecond),
    command: ownMintCommand(order),
  }
}

/** What is to be copied begins at the margin: in a zone file, an indented line continues the last. */
export function nextSteps({ dir, config, gossipPort, record, systemd, domainStamp, costs }: NewNode): string {
  const { meanSeconds, p90Seconds, command } = domainStamp
  return [
    `Wrote ${config}, and the key beside it. Every stamp is bound to that key, so back it up.`,
    costsInWords(costs),
    `1. Publish this record, and open TCP port ${gossipPort}. After a=/dns/ goes the name of this host.`,
    record,
    '2. Save this as /etc/systemd/system/poebond.service, or just start the node with "poebond run".',
    systemd,
    '3. Give the folder to a user of its own, and start the service.',
    [
      `useradd --system --user-group --shell /usr/sbin/nologin ${SERVICE_USER}`,
      `chown -R ${SERVICE_USER}: ${shellWord(dir)}`,
      'systemctl enable --now poebond',
    ].join('\n'),
    "4. Add what this prints to Postfix's main.cf, and reload it. It keeps your other milters.",
    `poebond setup postfix --conf /etc/postfix --dir ${shellWord(dir)}`,
    '   If you use Dovecot, this makes a move to Junk cost the sender.',
    `poebond setup dovecot --conf /etc/dovecot/dovecot.conf --out /etc/dovecot/poebond --dir ${shellWord(dir)}`,
    `5. Wait for the domain stamp: mail leaves unbonded until the node has minted it. On this host that takes\n   ${spanInWords(meanSeconds)} on average, and under ${spanInWords(p90Seconds)} nine times in ten. To use a faster machine, run this there\n   and give the result to "poebond wallet add".`,
    command,
    "   The node also stocks a pool of bonds for your users. Another machine can fill it, given the public listener's URL.",
    'poebond mint +pool --isp URL',
    '6. Check it all.',
    `poebond doctor --dir ${shellWord(dir)}`,
  ].join('\n\n')
}
