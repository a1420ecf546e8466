import type { TollReport } from '../../node/bonds/toll/start.ts'
import { adminApi } from '../api.ts'
import { command } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, report } from '../output.ts'

export default command({
  usage: 'toll',
  summary: 'Show the tolls taken here, and those paid to other ISPs',
  flags: { dir, json },
  examples: [['toll --dir net/b.test', 'With toll.dry_run, what the toll would have taken']],
  run: async ({ dir, json }) => report(json, await adminApi(dir).demand('GET /v1/toll'), inWords),
})

function inWords({ share, dryRun, passSeconds, days, paid, ...counts }: TollReport): string {
  const state = share === 0 ? 'off' : `${share}${dryRun ? ', and only logged' : ''}`
  const taken = [
    ['  taken', counts.taken],
    ['  would have been taken', counts.wouldTake],
    ['  earned back by a welcome', counts.earnedBack],
    ['  spared for those', counts.spared],
    ['  missed while the node was down', counts.missed],
  ]
  const rows = paid.map(({ domain, receiver, tolls, pledges, announced, overcharging }) => [
    `  ${domain ?? receiver}`,
    `${tolls} of ${pledges} pledges`,
    `announced ${announced}${overcharging ? ', and takes more' : ''}`,
  ])
  return [
    `The toll is ${state}. A pass that nobody welcomes costs ${Math.floor(passSeconds)} s.`,
    `In the last ${days} days:\n${columns(taken.map((row) => row.map(String)))}`,
    rows.length > 0 ? `Paid to others lately:\n${columns(rows)}` : 'No toll has been paid to others lately.',
  ].join('\n')
}
