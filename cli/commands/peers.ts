import { Refusal } from '../../base/refusal.ts'
import type { ListedPeer } from '../../node/operations/peers.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, EXIT, type ExitCode, refuse, report } from '../output.ts'

const isp = { type: 'string', demandOption: true, describe: 'Its key, or its domain' } as const

const list = command({
  usage: 'list',
  summary: 'List the ISPs that are connected, convicted, blocked or pardoned',
  flags: { dir, json },
  examples: [['peers list --dir /var/lib/poebond', 'One line for each key']],
  async run({ dir, json }) {
    report(json, await adminApi(dir).demand<{ peers: ListedPeer[] }>('v1/peers'), ({ peers }) =>
      peers.length === 0
        ? 'There are no peers. "poebond doctor" says how to find some.'
        : columns([
            ['domain', 'hosts', 'standing', 'key'],
            ...peers.map(({ domain, hosts, standing, since, key }) => [
              domain ?? '-',
              String(hosts),
              since ? `${standing} since ${since}` : standing,
              key,
            ]),
          ]),
    )
    return EXIT.ok
  },
})

async function rule(
  ruling: 'block' | 'pardon',
  args: { isp: string; dir: string; json?: boolean },
): Promise<ExitCode> {
  const answer = await adminApi(args.dir).call<ListedPeer>(`v1/peers/${ruling}`, {
    json: { isp: args.isp },
  })
  if (answer instanceof Refusal) return refuse(args.json, answer)
  const fate = ruling === 'block' ? 'refuses' : 'accepts'
  report(
    args.json,
    answer,
    ({ key, domain }) =>
      `This node now ${fate} the postage and gossip of ${key}${domain ? ` (${domain})` : ''}.`,
  )
  return EXIT.ok
}

const block = command({
  usage: 'block <isp>',
  summary: "Refuse an ISP's postage and gossip, at this node alone",
  positionals: { isp },
  flags: { dir, json },
  examples: [['peers block spam.example --dir /var/lib/poebond', 'Its bonded mail then fails as "blocked"']],
  run: (args) => rule('block', args),
})

const pardon = command({
  usage: 'pardon <isp>',
  summary: 'Lift a block or a conviction, at this node alone',
  positionals: { isp },
  flags: { dir, json },
  examples: [['peers pardon example.org --dir /var/lib/poebond', 'A later double pledge convicts it again']],
  run: (args) => rule('pardon', args),
})

export default group('peers', 'List, block and pardon other ISPs', [list, block, pardon])
