import type { Fates, PolicyReport, Ranked } from '../../node/mail/history/policy-report.ts'
import {
  BANDS_TITLE,
  bandInWords,
  CATEGORY_NAMES,
  FATE_NAMES,
  HELD_TITLES,
  LEVELS_TITLE,
  reportCaveats,
  takesPartInWords,
} from '../../node/mail/history/report-words.ts'
import { adminApi } from '../api.ts'
import { command } from '../command.ts'
import { countFlag, dir, json } from '../flags.ts'
import { columns, report } from '../output.ts'

export default command({
  usage: 'report',
  summary: 'Show what each level and the sending limits would have done, before you switch them on',
  flags: {
    days: { ...countFlag('days', 'How far back to look, within log.history_days', 1, 3650), default: 7 },
    top: { ...countFlag('top', 'How many names to list under each heading', 1, 100), default: 10 },
    dir,
    json,
  },
  examples: [['report --days 14 --dir /var/lib/poebond', "Two weeks' mail, judged by today's lists"]],
  async run({ days, top, dir, json }) {
    return report(json, await adminApi(dir).demand('GET /v1/report', { query: { days, top } }), inWords)
  },
})

function section(title: string, rows: readonly (readonly [count: number, ...string[]])[]): string {
  const lines = columns(rows.map(([count, ...rest]) => [count.toLocaleString('en').padStart(9), ...rest]))
  return `${title}\n${lines || '     none'}`
}

const rowsOf = (ranked: readonly Ranked[]) => ranked.map(({ name, count }) => [count, name] as const)

function fatesTable(title: string, rows: readonly (readonly [name: string, Fates])[]): string {
  const names = Object.entries(FATE_NAMES) as [keyof Fates, string][]
  const cells = (fates: Fates): string[] =>
    names.map(([fate, name]) => fates[fate].toLocaleString('en').padStart(name.length))
  const lines = [
    ['', ...names.map(([, name]) => name)],
    ...rows.map(([name, fates]) => [`  ${name}`, ...cells(fates)]),
  ]
  return `${title}\n${columns(lines)}`
}

function inWords(answer: PolicyReport): string {
  const {
    from,
    until,
    isCut,
    level,
    levels = {},
    bands = [],
    scored,
    inbound,
    held,
    limited,
    outbound,
  } = answer
  const percent = (count: number): string =>
    inbound.total > 0 ? `${Math.round((100 * count) / inbound.total)}%` : ''
  return [
    `Mail from ${from} to ${until}, counted by recipient${isCut ? '. There was more: ask for fewer --days' : ''}`,
    fatesTable(
      LEVELS_TITLE,
      Object.entries<Fates>(levels).map(([name, fates]) => [name === level ? `${name} (now)` : name, fates]),
    ),
    ...(scored > 0
      ? [
          fatesTable(
            BANDS_TITLE,
            bands.map((band) => [bandInWords(band.from), band]),
          ),
        ]
      : []),
    ...reportCaveats(answer),
    section(
      'If all mail with no postage were held',
      Object.entries(CATEGORY_NAMES).map(([category, name]) => {
        const count = inbound[category as keyof typeof inbound] ?? 0
        return [count, name, percent(count)]
      }),
    ),
    ...Object.entries(HELD_TITLES).map(([by, title]) =>
      section(title, rowsOf(held[by as keyof typeof held])),
    ),
    limited
      ? section(
          `Accounts that met a sending limit (${limited.count}), and how often they ever have`,
          limited.accounts.map(({ name, count, last }) => [count, name, `last at ${last}`]),
        )
      : 'Sending limits are off. Set streams.mode = "log" to see who would meet one.',
    section('Senders who had no free bond', rowsOf(outbound.withoutBond)),
    section(
      `Domains written to (${outbound.paid} of ${outbound.total} recipients had postage)`,
      outbound.domains.map(({ name, count, takesPart }) => [count, name, takesPartInWords(takesPart)]),
    ),
  ].join('\n\n')
}
