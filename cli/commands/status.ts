import type { SupplyReport } from '../../node/bonds/supply/supply.ts'
import { spoolInWords, spoolTroubles } from '../../node/mail/spool/words.ts'
import type { AloneStatus, Status } from '../../node/operations/status.ts'
import { adminApi } from '../api.ts'
import { command } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, report } from '../output.ts'

export default command({
  usage: 'status',
  summary: 'Show the state of a running node',
  flags: { dir, json },
  examples: [['status --dir net/a.test --json', 'Its key, peers, convictions and listeners, for a script']],
  async run({ dir, json }) {
    const status = await adminApi(dir).demand('GET /v1/status')
    return report(json, status, () => ('alone' in status ? aloneInWords(status) : inWords(status)))
  },
})

function aloneInWords({ domain, key, listeners }: AloneStatus): string {
  return columns([['domain', domain], ['key', key], ['serves', 'only tickets'], ...Object.entries(listeners)])
}

function inWords(status: Status): string {
  const { network, domainStamp, suspended, captchas, supply, spool, protection } = status
  const { name, work, userBits, domainBits } = network
  const stamp = domainStamp.expires ? `good until ${domainStamp.expires}` : 'none, so mail leaves unbonded'
  return columns([
    ['domain', status.domain],
    ...(protection ? [['protection', protection.why]] : []),
    ['key', status.key],
    ['network', `${name} (${work}; ${userBits} bits for a user, ${domainBits} for a domain)`],
    ...(status.price ? [['price', status.price.inWords]] : []),
    ...(status.price?.stillAccepted
      ? [['old price', `${status.price.stillAccepted} still pays, until a day after the rise`]]
      : []),
    ['domain stamp', `${stamp}${domainStamp.minting ? '; minting a new one' : ''}`],
    ...(suspended ? [['suspended', suspended]] : []),
    // A node that was started before an upgrade has no such fields.
    ...(supply ? supplyInWords(supply) : []),
    ...(spool ? [spoolInWords(spool), ...spoolTroubles(spool).map(({ detail }) => detail)] : []).map(
      (line) => ['spool', line],
    ),
    ...(captchas.left > 0 || captchas.low
      ? [['CAPTCHAs', `${captchas.left} left${captchas.low ? '; import another batch' : ''}`]]
      : []),
    ['peers', String(status.peers)],
    ...Object.entries(status.listeners),
    ...status.convicted.map((one) => ['convicted', `${one.key} (${one.domain}) since ${one.since}`]),
  ])
}

function supplyInWords({ pool, backlogHours, ranOut, tooDear = [] }: SupplyReport): string[][] {
  const level =
    pool &&
    `${pool.free} free (${pool.trend < 0 ? '' : '+'}${pool.trend} in a day), ${pool.inUse} in use, ${pool.revoked} revoked; ${pool.wanted > 0 ? `${pool.wanted} more wanted` : 'full'}`
  return [
    ['pool', level ?? 'none is kept'],
    ...(backlogHours ? [['minting backlog', `${backlogHours} hours`]] : []),
    ...(ranOut > 0 ? [['ran out', `${ranOut} in the last day; see "poebond wallet list --ran-out"`]] : []),
    ...tooDear.map(({ domain, asks }) => [
      'too expensive',
      `${domain} asks for ${asks}, which is more than this node mints`,
    ]),
  ]
}
