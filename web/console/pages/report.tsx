import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import type { PolicyReport, Ranked } from '../../../node/mail/history/policy-report.ts'
import { CATEGORY_NAMES, HELD_TITLES, takesPartInWords } from '../../../node/mail/history/report-words.ts'
import { useRoute } from '../api.ts'
import { Badge, Card, Heading, Loaded, Tiles } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'

/** What all of the tables here have in common. */
const RANKING = { keyOf: ({ name }: Ranked): string => name, first: 10, empty: 'None.' }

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
            <option value="30">The last month</option>
          </select>
        }
      >
        What holding and sending limits would have done, judged by today's lists. Mail is counted by
        recipient.
      </Heading>
      <Loaded answer={answer}>{(report) => <Findings report={report} />}</Loaded>
    </>
  )
}

function Findings({ report }: { report: PolicyReport }): JSX.Element {
  const { until, isCut, inbound, held, limited, outbound } = report
  const categories = Object.entries(CATEGORY_NAMES) as [keyof typeof inbound, string][]
  return (
    <>
      {isCut && (
        <p class="notice warn">
          There is too much history for one report. This one stops at <Time at={until} />.
        </p>
      )}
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
