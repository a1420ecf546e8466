import { Fault } from '../../base/fault.ts'
import { type Order, WORK_NAMES, type WorkName } from '../../bonds/work/work.ts'
import { MAX_MINTED_BITS, orderOf } from '../../minting/order.ts'
import type { Api } from '../api.ts'
import { command } from '../command.ts'
import { countFlag, json, textFlag } from '../flags.ts'
import type { MintingRun } from '../minting-run.ts'
import { EXIT, type ExitCode, note, report } from '../output.ts'

/** What every command that mints takes. */
export const batchFlags = {
  count: {
    ...countFlag('count', 'How many stamps to mint', 1, 1_000_000),
    defaultDescription: "1, or until the pool is full of the network's bonds",
  },
  threads: { ...countFlag('threads', 'How many threads to use', 1, 256), defaultDescription: 'one a core' },
}

export default command({
  usage: 'mint <resource>',
  summary: 'Mint hashcash stamps, or bonds for your ISP',
  positionals: {
    resource: {
      type: 'string',
      demandOption: true,
      describe: 'What the stamp is for: as a rule, an address. With --isp, +pool is its pool',
    },
  },
  flags: {
    bits: {
      ...countFlag('bits', 'The worth of each stamp. Each bit doubles the work', 0, MAX_MINTED_BITS),
      defaultDescription: "20, or 8 for argon2id, or the ISP's figure",
    },
    ext: textFlag('ext', 'The extension field'),
    work: { ...textFlag('work', `The kind of work: ${WORK_NAMES.join(' or ')}`), defaultDescription: 'sha1' },
    ...batchFlags,
    isp: {
      ...textFlag('isp', 'Mint what the ISP at this public URL asks for, and deposit it there'),
      conflicts: ['ext', 'work'],
    },
    estimate: { type: 'boolean', describe: 'Mint nothing, and say how long it would take' },
    json,
  },
  examples: [
    ['mint bob@example.com', 'Mint a classic 20-bit stamp'],
    ['mint alice@example.com --isp https://bonds.example.com --count 5', 'Put five bonds in your wallet'],
    ['mint +pool --isp https://bonds.example.com', "Mint for the ISP's pool until it is full"],
    ['mint example.com --bits 40 --estimate', 'See how long a domain stamp would take here'],
  ],
  async run({ resource, bits, ext, work, count, threads, isp, estimate, json }) {
    const batch = { count: count ?? 1, threads }
    const api = isp === undefined ? undefined : (await import('../api.ts')).publicApi(isp)
    const order = api
      ? await (await import('../mint-for-node.ts')).fetchOrder(api, resource, bits)
      : orderOf(resource, { bits, extension: ext, work: workNamed(work) })
    const { mintBatch, reportEstimate } = await import('../minting-run.ts')
    if (estimate) return reportEstimate(json, order, batch)
    if (api) {
      const usual =
        bits === undefined ? order : await api.demand('GET /v1/order', { query: { for: order.resource } })
      return mintBonds(json, api, order, { count, threads, isRaised: order.bits > usual.bits })
    }
    return (await mintBatch(order, batch, (stamp) => printStamp(json, stamp))) ? EXIT.ok : EXIT.no
  },
})

function workNamed(name = 'sha1'): WorkName {
  const work = WORK_NAMES.find((known) => known === name.toLowerCase())
  if (!work) throw new Fault('usage', `--work takes ${WORK_NAMES.join(' or ')}, not "${name}".`)
  return work
}

function printStamp(asJson: boolean | undefined, stamp: string): void {
  report(asJson, { stamp }, () => stamp)
}

/** Each stamp is printed before it is sent, so the work outlives any failure of the ISP. */
async function mintBonds(
  asJson: boolean | undefined,
  api: Api,
  order: Order,
  batch: Partial<MintingRun> & { isRaised: boolean },
): Promise<ExitCode> {
  const { mintForNode } = await import('../mint-for-node.ts')
  const { depositInWords, reportDeposits } = await import('../deposits.ts')
  const { results, undelivered, isComplete } = await mintForNode(api, order, batch, (stamp) =>
    printStamp(asJson, stamp),
  )
  // Without --json, standard output stays a plain list that `deposit` can read.
  if (asJson) reportDeposits(asJson, results)
  else for (const result of results) note(depositInWords(result))
  if (undelivered) {
    const advice = `Not deposited: the last ${undelivered.stamps.length} printed. Hand them in with "poebond deposit --isp URL".`
    throw new Fault('usage', `${undelivered.cause}\n${advice}`)
  }
  return isComplete ? EXIT.ok : EXIT.no
}
