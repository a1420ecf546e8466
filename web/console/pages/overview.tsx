import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import { sentence } from '../../../base/words.ts'
import { spoolTroubles } from '../../../node/mail/spool/words.ts'
import type { ActivityLine, ActivityReport, ActivitySpan } from '../../../node/operations/activity.ts'
import type { Status } from '../../../node/operations/status.ts'
import { useRoute } from '../api.ts'
import { useNode } from '../node.ts'
import { ActivityChart, type Series, sumOf } from '../parts/chart.tsx'
import { Card, Heading, Loaded, Tiles } from '../parts/layout.tsx'
import { KINDS, OutcomeBadge } from '../parts/outcome.tsx'
import { PeerMap } from '../parts/peer-map.tsx'
import { DataTable } from '../parts/table.tsx'
import { dayOf, Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'

const SPANS: [ActivitySpan, string][] = [
  ['minutes', '5 min'],
  ['hour', '1 hour'],
  ['day', '1 day'],
]

const ARRIVING: Series = [
  ['pass', 'pass'],
  ['none', 'none'],
  ['temperror', 'temperror'],
  ['fail', 'fail'],
]
const LEAVING: Series = [
  ['paid', 'paid'],
  ['notTakingPart', 'recipient takes no part'],
  ['otherUnpaid', 'otherwise unpaid'],
  ['noBond', 'we had no bond'],
]

export function Overview(): JSX.Element {
  const { status } = useNode()
  const { level, cheapestCents, why } = status.protection
  const [span, setSpan] = useState<ActivitySpan>('minutes')
  const answer = useRoute('GET /v1/activity', { query: { span } })
  const spans = (
    <fieldset class="switch" aria-label="Span of time">
      {SPANS.map(([one, label]) => (
        <button key={one} type="button" aria-pressed={one === span} onClick={() => setSpan(one)}>
          {label}
        </button>
      ))}
    </fieldset>
  )
  return (
    <>
      <Heading title="Overview" tools={spans} />
      <p class={level === 'watch' && cheapestCents === 0 ? 'notice warn' : 'notice'}>{why}</p>
      {problemsOf(status).map((problem) => (
        <p key={problem} class="notice warn">
          {problem}
        </p>
      ))}
      <Loaded answer={answer}>
        {(report) => (
          <>
            <Figures report={report} />
            <div class="columns">
              <Card title="Arriving">
                <ActivityChart report={report} series={ARRIVING} />
              </Card>
              <Card title="Leaving">
                <ActivityChart report={report} series={LEAVING} />
              </Card>
              <Card title="Peers">
                <PeerMap />
              </Card>
            </div>
            <Latest lines={report.latest} />
            <p class="muted">
              This host has been counting since <Time at={report.since} inFull />. Times are in your time
              zone.
            </p>
          </>
        )}
      </Loaded>
    </>
  )
}

function problemsOf(status: Status): string[] {
  const { key, convicted, suspended, domainStamp, peers, captchas, supply, spool } = status
  const minting = domainStamp.minting ? ' One is being minted.' : ''
  return [
    convicted.some((one) => one.key === key) &&
      "This node's own key is convicted. Other ISPs refuse its bonds.",
    suspended && sentence(suspended),
    !domainStamp.expires && `There is no domain stamp, so mail leaves unbonded.${minting}`,
    supply.pool?.free === 0 && !suspended && 'The pool has no free bond.',
    supply.ranOut > 0 && `${supply.ranOut} of your senders went without a bond in the last day. See Wallets.`,
    peers === 0 && 'No other ISP is connected, so this node hears of no revocation or conviction.',
    captchas.low && `Only ${captchas.left} CAPTCHAs are left. Import another batch.`,
    ...spoolTroubles(spool).map(({ detail, fix }) => `${sentence(detail)} ${fix}`),
  ].filter((problem) => typeof problem === 'string')
}

function Figures({ report }: { report: ActivityReport }): JSX.Element {
  const { convicted, domainStamp, supply } = useNode().status
  const { tallies, from, since, step } = report
  const [arrived, left] = [sumOf(tallies, ARRIVING), sumOf(tallies, LEAVING)]
  // The time before the node started does not count towards a rate.
  const seconds = tallies.length * step - Math.max(0, Date.parse(since) - Date.parse(from)) / 1000
  const rate = (count: number): string =>
    `${((60 * count) / Math.max(60, seconds)).toLocaleString('en', { maximumSignificantDigits: 2 })} a minute`
  const passed = sumOf(tallies, ARRIVING.slice(0, 1))
  const expires = domainStamp.expires && new Date(domainStamp.expires)
  return (
    <Tiles
      of={[
        { label: 'Arrived', value: arrived, note: rate(arrived) },
        { label: 'Passed', value: passed, note: `${Math.round((100 * passed) / (arrived || 1))}% of those` },
        { label: 'Sent', value: left, note: rate(left) },
        ...(supply.pool
          ? [{ label: 'Pool', value: supply.pool.free, note: <a href={linkTo('wallets')}>free bonds</a> }]
          : []),
        {
          label: 'Convicted',
          value: convicted.length,
          tone: 'bad',
          note: convicted.length > 0 ? <a href={linkTo('convictions')}>See the evidence</a> : 'No ISP',
        },
        {
          label: 'Domain stamp',
          value: expires ? `${Math.floor((expires.getTime() - Date.now()) / 86_400_000)} days` : 'None',
          note: expires && `until ${dayOf(expires)}`,
        },
      ]}
    />
  )
}

function Latest({ lines }: { lines: readonly ActivityLine[] }): JSX.Element {
  const [frozen, setFrozen] = useState<readonly ActivityLine[]>()
  const pause = (
    <button type="button" class="small" onClick={() => setFrozen(frozen ? undefined : lines)}>
      {frozen ? 'Resume' : 'Pause'}
    </button>
  )
  return (
    <Card title="Live verdicts" tools={pause}>
      <DataTable
        rows={frozen ?? lines}
        keyOf={({ serial }) => serial}
        first={10}
        empty="No mail has passed since the node started."
        columns={{
          Time: ({ at }) => <Time at={at} />,
          Event: ({ kind, name }) =>
            name ? <a href={linkTo('explain', name)}>{KINDS[kind]}</a> : KINDS[kind],
          From: ({ sender }) => <bdi>{sender ?? '(no sender)'}</bdi>,
          To: ({ recipient }) => <bdi>{recipient}</bdi>,
          Verdict: (line) => <OutcomeBadge outcome={line} />,
          Why: ({ why }) => <bdi class="muted">{why}</bdi>,
        }}
      />
    </Card>
  )
}
