import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import type { Fates, PolicyReport, Ranked } from '../../../node/mail/history/policy-report.ts'
import {
  BANDS_TITLE,
  bandInWords,
  CATEGORY_NAMES,
  FATE_NAMES,
  HELD_TITLES,
  LEVELS_TITLE,
  reportCaveats,
  takesPartInWords,
} from '../../../node/mail/history/report-words.ts'
import { useRoute } from '../api.ts'
import { Badge, Card, Heading, Loaded, Tiles } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { counted, Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'

/** What all of the tables here have in common. */
const RANKING = { keyOf: ({ name }: { name: string }): string => name, first: 10, empty: 'None.' }

/** The node shortens this to `log.history_days`. */
const ALL_DAYS = '3650'

export function ReportPage(): JSX.Element {
  const [days, setDays] = useState('7')
  const answer = useRoute('GET /v1/report', { query: { days, top: 50 } }, { once: true })
  return (
    <>
      <Heading
        title="Report"
        tools={
          <select
            aria-label="Period"
            value={days}
            onChange={({ currentTarget }) => setDays(currentTarget.value)}
          >
            <option value="1">The last day</option>
            <option value="7">The last week</option>
            <option value={ALL_DAYS}>All that is kept</option>
          </select>
        }
      >
        What each level and the sending limits would have done, judged by today's lists. Mail is counted by
        recipient.
      </Heading>
      <Loaded answer={answer}>{(report) => <Findings report={report} />}</Loaded>
    </>
  )
}

function Findings({ report }: { report: PolicyReport }): JSX.Element {
  const { from, until, days, isCut, level, levels, bands, scored, inbound, held, limited, outbound } = report
  const categories = Object.entries(CATEGORY_NAMES) as [keyof typeof inbound, string][]
  return (
    <>
      <p>
        This report covers {counted(days, 'day')}, from <Time at={from} inFull />.
      </p>
      {isCut && (
        <p class="notice warn">
          There is too much history for one report. This one stops at <Time at={until} />.
        </p>
      )}
      {reportCaveats(report).map((caveat) => (
        <p key={caveat} class="notice warn">
          {caveat}
        </p>
      ))}
      <Card title={LEVELS_TITLE}>
        <FatesTable
          by="Level"
          rows={Object.entries(levels).map(([name, fates]) => ({
            ...fates,
            name: name === level ? `${name} (now)` : name,
          }))}
        />
      </Card>
      {scored > 0 && (
        <Card title={BANDS_TITLE}>
          <FatesTable
            by="Doubt from"
            rows={bands.map((band) => ({ ...band, name: bandInWords(band.from) }))}
          />
        </Card>
      )}
      <h2>If all mail with no postage were held</h2>
      <Tiles
        of={categories.map(([category, label]) => ({
          label,
          value: inbound[category],
          tone: category === 'held' ? 'warn' : undefined,
        }))}
      />
      {Object.entries(HELD_TITLES).map(([by, title]) => (
        <Card key={by} title={title}>
          <Counts of={held[by as keyof typeof held]} link={by === 'recipients'} />
        </Card>
      ))}
      <Card title="Accounts that met a sending limit">
        <DataTable
          {...RANKING}
          rows={limited?.accounts ?? []}
          empty={
            limited ? 'None.' : 'Sending limits are off. Set streams.mode to "log" to see who would meet one.'
          }
          columns={{
            Account: ({ name }) => <bdi>{name}</bdi>,
            Last: ({ last }) => <Time at={last} />,
            'Times ever': ({ count }) => count,
          }}
        />
      </Card>
      <Card title="Senders who had no free bond">
        <Counts of={outbound.withoutBond} />
      </Card>
      <Card title="Domains written to">
        <DataTable
          {...RANKING}
          rows={outbound.domains}
          columns={{
            Domain: ({ name }) => <bdi>{name}</bdi>,
            poebond: ({ takesPart }) => (
              <Badge tone={takesPart ? 'good' : undefined}>{takesPartInWords(takesPart)}</Badge>
            ),
            Recipients: ({ count }) => count,
          }}
        />
      </Card>
    </>
  )
}

function FatesTable({ by, rows }: { by: string; rows: readonly (Fates & { name: string })[] }): JSX.Element {
  const counts = Object.entries(FATE_NAMES).map(([fate, title]) => [
    title,
    (row: Fates) => row[fate as keyof Fates],
  ])
  return (
    <div class="fates">
      <DataTable
        {...RANKING}
        rows={rows}
        columns={{ [by]: ({ name }) => <strong>{name}</strong>, ...Object.fromEntries(counts) }}
      />
    </div>
  )
}

function Counts({ of, link }: { of: readonly Ranked[]; link?: boolean }): JSX.Element {
  return (
    <DataTable
      {...RANKING}
      rows={of}
      columns={{
        Name: ({ name }) => <bdi>{link ? <a href={linkTo('senders', name)}>{name}</a> : name}</bdi>,
        Messages: ({ count }) => count,
      }}
    />
  )
}
