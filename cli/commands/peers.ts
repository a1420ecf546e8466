import type { ListedPeer } from '../../node/operations/peers.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, report } from '../output.ts'

const isp = { type: 'string', demandOption: true, describe: 'Its key, or its domain' } as const

function row({ domain, hosts, standing, since, key }: ListedPeer): string[] {
  return [domain ?? '-', String(hosts), since ? `${standing} since ${since}` : standing, key]
}

const list = command({
  usage: 'list',
  summary: 'List the ISPs that are connected, convicted, blocked or pardoned',
  flags: { dir, json },
  examples: [['peers list --dir /var/lib/poebond', 'One line for each key']],
  async run({ dir, json }) {
    return report(json, await adminApi(dir).demand('GET /v1/peers'), ({ peers }) =>
      peers.length === 0
        ? 'There are no peers. "poebond doctor" says how to find some.'
        : columns([['domain', 'hosts', 'standing', 'key'], ...peers.map(row)]),
    )
  },
})

function inWords(verb: 'refuses' | 'accepts', { key, domain }: ListedPeer): string {
  return `This node now ${verb} the postage and gossip of ${key}${domain ? ` (${domain})` : ''}.`
}

const block = command({
  usage: 'block <isp>',
  summary: "Refuse an ISP's postage and gossip, at this node alone",
  positionals: { isp },
  flags: { dir, json },
  examples: [['peers block spam.example --dir /var/lib/poebond', 'Its bonded mail then fails as "blocked"']],
  async run({ isp, dir, json }) {
    const answer = await adminApi(dir).call('POST /v1/peers/block', { body: { isp } })
    return report(json, answer, (peer) => inWords('refuses', peer))
  },
})

const pardon = command({
  usage: 'pardon <isp>',
  summary: 'Lift a block or a conviction, at this node alone',
  positionals: { isp },
  flags: { dir, json },
  examples: [['peers pardon example.org --dir /var/lib/poebond', 'A later double pledge convicts it again']],
  async run({ isp, dir, json }) {
    const answer = await adminApi(dir).call('POST /v1/peers/pardon', { body: { isp } })
    return report(json, answer, (peer) => inWords('accepts', peer))
  },
})

export default group('peers', 'List, block and pardon other ISPs', [list, block, pardon])
