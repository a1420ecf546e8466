import { Fault } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { readDomain } from '../../node/config/typed-address.ts'
import type { TestnetNode } from '../../node/testnet/write.ts'
import { command } from '../command.ts'
import { countFlag, json, textFlag } from '../flags.ts'
import { columns, EXIT, note, report } from '../output.ts'

export default command({
  usage: 'testnet <folder>',
  summary: 'Write a network of nodes for trials on this host',
  positionals: {
    folder: { type: 'string', demandOption: true, describe: 'Each node gets a folder in this one' },
  },
  flags: {
    isps: { ...textFlag('isps', 'Their domains, with commas between'), default: 'a.test,b.test' },
    'base-port': {
      ...countFlag('base-port', 'Each node takes ten ports from here up', 1, 65_535),
      default: 18_460,
    },
    captchas: {
      ...countFlag('captchas', 'How many each node has in stock, from one authority', 0, 1_000_000),
      default: 0,
    },
    pennies: { type: 'boolean', describe: 'Switch on e-pennies, with the first node as the bank' },
    json,
  },
  examples: [['testnet net --isps a.test,b.test,c.test --base-port 19000', 'Three ISPs in net/']],
  async run({ folder, isps, basePort, captchas, pennies, json }) {
    const { authorityFolder, writeTestnet } = await import('../../node/testnet/write.ts')
    const nodes = await writeTestnet(folder, { domains: domainsIn(isps), basePort, captchas, pennies })
    const authority = captchas > 0 ? authorityFolder(folder) : null
    report(json, { nodes, authority }, () => inWords(nodes))
    if (json) return EXIT.ok
    note('Start each one with: poebond run --dir FOLDER')
    note(
      'They mint no bonds and learn no trust by themselves. For bonds: poebond wallet mint +pool --count 20 --dir FOLDER',
    )
    if (authority) note(`All of them trust the CAPTCHA authority in ${authority}.`)
    return EXIT.ok
  },
})

function domainsIn(list: string): string[] {
  const domains = (list.match(/[^\s,;]+/g) ?? []).map((name) => {
    const domain = readDomain(name)
    if (domain instanceof Refusal) throw new Fault('usage', `--isps: ${domain.detail}.`)
    return domain
  })
  const repeated = domains.find((domain, index) => domains.indexOf(domain) < index)
  if (repeated) throw new Fault('usage', `--isps names ${repeated} twice.`)
  if (domains.length === 0) throw new Fault('usage', '--isps names no domain.')
  return domains
}

function inWords(nodes: readonly TestnetNode[]): string {
  const rows = nodes.map(({ dir, listeners }) => [dir, listeners.milter, `http://${listeners.public}`])
  return columns([['folder', 'milter', 'public URL'], ...rows])
}
