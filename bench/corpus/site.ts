import { execFile } from 'node:child_process'
import { mkdirSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { adminApi } from '../../cli/api.ts'
import { findFreePorts } from '../../node/testnet/run.ts'
import { PORTS_PER_NODE, type TestnetNode, writeTestnet } from '../../node/testnet/write.ts'
import { serveDns } from '../dns.ts'
import { runNode } from '../nodes.ts'
import { startPrivatePostfix } from '../private-postfix.ts'
import { configure, type Defer, MAIN } from '../process.ts'
import { sendMail, startSink } from '../smtp.ts'
import { type Place, startDovecot } from './dovecot.ts'
import { nameIn, type Sample } from './messages.ts'
import { until } from './until.ts'

export const HOST = 'mx.b.test'
const READER = 'reader@b.test'
/** SpamAssassin takes a loopback client for a relay of the site, and so judges the Received fields that the corpus has. */
const CLIENT = '127.0.0.2'

export interface Replay {
  /** Each delivered copy of each sample, by its name. */
  readonly copies: Map<string | undefined, { place: Place; text: string }[]>
  /** The address of each notice that told a sender how to pay. */
  readonly asked: string[]
}

export function subfolder(parent: string, name: string): string {
  mkdirSync(join(parent, name), { mode: 0o755 })
  return join(parent, name)
}

/** Sends the samples through a new site that has this filter, and a node at `level` if one is given. Nobody pays. */
export async function replay(
  defer: Defer,
  folder: string,
  samples: readonly Sample[],
  { filter, level }: { filter: string; level?: string },
): Promise<Replay> {
  const port = await findFreePorts(3 + PORTS_PER_NODE)
  const [reinjection, nextHop] = [port + 1, port + 2]
  const dir = level && (await writeNode(defer, folder, port + 3, level, reinjection))
  const setup = async (...args: string[]): Promise<string> =>
    dir ? (await promisify(execFile)(process.execPath, [MAIN, 'setup', ...args, '--dir', dir])).stdout : ''

  const asked: string[] = []
  ;(await startSink(defer, nextHop)).on('mail', (head: string) => {
    const to = /^To: <?([^>\r]*)/m.exec(head)?.[1]
    if (to && /^From: .*postmaster@b\.test/m.test(head)) asked.push(to.toLowerCase())
  })
  const dovecot = await startDovecot(defer, subfolder(folder, 'dovecot'), async (config) => {
    const said = await setup('dovecot', '--conf', config, '--out', join(folder, 'dovecot/poebond'))
    return /^!include .*\n/m.exec(said)?.[0] ?? ''
  })
  const postfix = await startPrivatePostfix({
    folder: subfolder(folder, 'postfix'),
    name: HOST,
    port,
    nextHop,
    main: [`transport_maps = inline:{b.test=${dovecot.transport}}`, `smtpd_milters = ${filter}`],
    master: [`127.0.0.1:${reinjection} inet n - n - - smtpd`],
    fit: (etc) => setup('postfix', '--conf', etc),
  })
  defer(postfix.stop)
  if (dir) await runNode(defer, dir)

  // A message that is refused is in no folder, and so counts as lost.
  for (const { name, returnPath, data } of samples)
    await sendMail(port, returnPath, [READER], data, CLIENT).catch((error) =>
      console.error(name, error.message),
    )
  if (dir) await until('the spool has sent all that it can', () => isSpoolIdle(dir))
  await until('Postfix has no mail on its way', () =>
    ['incoming', 'active'].every((queue) => readdirSync(join(folder, 'postfix/queue', queue)).length === 0),
  )

  const copies: Replay['copies'] = new Map()
  for (const place of ['inbox', 'junk'] as const) {
    for (const text of dovecot.read(place))
      copies.set(nameIn(text), [...(copies.get(nameIn(text)) ?? []), { place, text }])
  }
  return { copies, asked }
}

async function writeNode(
  defer: Defer,
  folder: string,
  basePort: number,
  level: string,
  reinjection: number,
): Promise<string> {
  const [{ dir }] = (await writeTestnet(folder, { domains: ['b.test'], basePort })) as [TestnetNode]
  configure(dir, {
    policy: { level },
    milter: { trusted_networks: [] },
    // Months of mail arrive within minutes, so the hourly limit would hide how many senders are asked.
    spool: { deliver_to: `127.0.0.1:${reinjection}`, notices_per_hour: 100_000 },
    // Every domain, a spammer's too, names our client in its SPF record. Other records have an underscore in their names.
    directory: await serveDns(defer, (name) =>
      name.includes('_') ? undefined : `v=spf1 ip4:${CLIENT} -all`,
    ),
  })
  return dir
}

async function isSpoolIdle(dir: string): Promise<boolean> {
  const status = await adminApi(dir).demand('GET /v1/status')
  return 'spool' in status && status.spool.copies.ready === 0 && status.spool.unsentNotices === 0
}
