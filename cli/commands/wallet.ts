import { Fault } from '../../base/fault.ts'
import { tariffOf } from '../../bonds/tariff.ts'
import { type Order, WORK_NAMES } from '../../bonds/work/work.ts'
import { MAX_MINTED_BITS } from '../../minting/order.ts'
import type { ListedWallet, WalletPage } from '../../node/bonds/supply/wallet-list.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, report } from '../output.ts'
import { givenStamps, stampsArgument } from '../stamp-list.ts'
import { batchFlags } from './mint.ts'

const address = { type: 'string', demandOption: true, describe: "A user's mail address" } as const

/** The node's order, for another kind or amount of work. No work is spent on a stamp that the wallet would refuse. */
function dearer(usual: Order, named: string | undefined, bits: number | undefined): Order {
  const work = WORK_NAMES.find((name) => name === (named ?? usual.work).toLowerCase())
  if (!work) throw new Fault('usage', `--work takes ${WORK_NAMES.join(' or ')}, not "${named}".`)
  const least = tariffOf({ work: { name: usual.work }, userBits: usual.bits })[work]
  if (bits !== undefined && bits < least)
    throw new Fault('usage', `A bond needs ${least} bits of ${work}, so one of ${bits} would be refused.`)
  return { ...usual, work, bits: bits ?? least }
}

const mint = command({
  usage: 'mint <address>',
  summary: "Mint bonds here and put them in a user's wallet, or in the pool",
  positionals: { address: { ...address, describe: "A user's mail address, or +pool" } },
  flags: {
    ...batchFlags,
    work: {
      ...textFlag('work', `The kind of work: ${WORK_NAMES.join(' or ')}`),
      defaultDescription: "the network's",
    },
    bits: {
      ...countFlag('bits', 'For a receiver that asks more than the network does', 1, MAX_MINTED_BITS),
      defaultDescription: "the network's, or equal work of the other kind",
    },
    dir,
    json,
  },
  examples: [
    ['wallet mint alice@a.test --count 10 --dir net/a.test', 'Give Alice ten bonds'],
    ['wallet mint +pool --dir net/a.test', 'Fill the pool, on every core'],
  ],
  async run({ address, count, threads, work, bits, dir, json }) {
    const api = adminApi(dir)
    const usual = await api.demand('GET /v1/order', { query: { for: address } })
    const order = dearer(usual, work, bits)
    // Only the network's own bonds count towards a full pool.
    const isUsual = order.work === usual.work && order.bits === usual.bits
    const { mintForNode } = await import('../mint-for-node.ts')
    const { reportDeposits } = await import('../deposits.ts')
    const { results, undelivered, isComplete } = await mintForNode(api, order, {
      count: count ?? (isUsual ? undefined : 1),
      threads,
    })
    const code = reportDeposits(json, results)
    if (undelivered) {
      const advice = 'These stamps are not in the wallet. Hand them in with "poebond wallet add":'
      throw new Fault('usage', [undelivered.cause, advice, ...undelivered.stamps].join('\n'))
    }
    return isComplete ? code : EXIT.no
  },
})

const add = command({
  usage: 'add [stamps..]',
  summary: 'Take in user, pool or domain stamps that were minted elsewhere',
  positionals: { stamps: stampsArgument },
  flags: { dir, json },
  examples: [['wallet add --dir net/a.test < stamps.txt', 'Each goes to the wallet of the address in it']],
  async run({ stamps, dir, json }) {
    const { depositAll } = await import('../deposits.ts')
    return depositAll(json, adminApi(dir), await givenStamps(stamps))
  },
})

const show = command({
  usage: 'show <address>',
  summary: "Count a user's bonds, and their share of the pool",
  positionals: { address },
  flags: { dir, json },
  examples: [['wallet show alice@a.test --dir net/a.test', 'Free, in use, revoked and expired']],
  async run({ address, dir, json }) {
    const balance = await adminApi(dir).demand('GET /v1/wallet', { query: { address } })
    return report(json, balance, ({ free, inUse, revoked, expired, pool }) => {
      const own = `${free} free, ${inUse} in use, ${revoked} revoked, ${expired} expired`
      if (!pool) return own
      const share = `${pool.free} available, ${pool.atRisk} at risk, ${pool.lost} lost, ${pool.tolled} tolled`
      return `${own}\nOf the pool: ${share}${pool.isEmpty ? '. The pool has no free bond.' : ''}`
    })
  },
})

const list = command({
  usage: 'list',
  summary: 'List the users who have bonds, have drawn on the pool or have run out',
  flags: {
    'ran-out': { type: 'boolean', describe: 'Only those who went without a bond in the last day' },
    dir,
    json,
  },
  examples: [['wallet list --ran-out --dir net/a.test', 'Whose mail has left unbonded, and why']],
  async run({ 'ran-out': isShort, dir, json }) {
    const api = adminApi(dir)
    const wallets: ListedWallet[] = []
    for (let after: string | null = ''; after !== null; ) {
      const query = { after: after || undefined, limit: 500 }
      const page: WalletPage = await api.demand('GET /v1/wallets', { query })
      wallets.push(...page.wallets.filter(({ ranOut }) => ranOut || !isShort))
      after = page.next
    }
    wallets.sort((a, b) => (a.address < b.address ? -1 : 1))
    const none = isShort ? 'Nobody has run out in the last day.' : 'No user has a bond, or has needed one.'
    return report(json, { wallets }, () => (wallets.length > 0 ? walletsInWords(wallets) : none))
  },
})

function walletsInWords(wallets: readonly ListedWallet[]): string {
  return columns([
    ['address', 'free', 'in use', 'revoked', 'pool at risk', 'pool lost', 'pool tolled', 'ran out'],
    ...wallets.map(({ address, free, inUse, revoked, poolAtRisk, poolLost, poolTolled, ranOut }) => [
      address,
      ...[free, inUse, revoked, poolAtRisk, poolLost, poolTolled].map(String),
      ranOut ? `${ranOut.at}: ${ranOut.why}` : '',
    ]),
  ])
}

const link = command({
  usage: 'link <address>',
  summary: 'Make a link at which someone can earn bonds and see their balance',
  positionals: { address: { ...address, describe: "A user's address, or an outside sender's" } },
  flags: { dir, json },
  examples: [['wallet link alice@a.test --dir net/a.test', 'It lasts a week']],
  async run({ address, dir, json }) {
    const answer = await adminApi(dir).demand('POST /v1/links', { body: { address } })
    return report(json, answer, ({ link }) => link)
  },
})

const resume = command({
  usage: 'resume',
  summary: 'End the alarm raised by a pledge that this node did not make',
  flags: { dir, json },
  examples: [['wallet resume --dir /var/lib/poebond', 'Run it once the other copy of the key is stopped']],
  async run({ dir, json }) {
    const answer = await adminApi(dir).demand('POST /v1/wallet/resume')
    report(json, answer, ({ resumesAt }) =>
      resumesAt
        ? `Pledging starts again at ${resumesAt}, when any pledge made elsewhere is over.`
        : 'There is no alarm.',
    )
    return answer.resumesAt ? EXIT.ok : EXIT.no
  },
})

export default group('wallet', "Fill and count users' wallets", [mint, add, show, list, link, resume])
