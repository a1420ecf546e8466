import type { ComponentChildren, JSX } from 'preact'
import type { Summary } from '../../../node/schemes/streams/figures.ts'
import type { StreamTerms } from '../../../node/schemes/streams/rules.ts'
import { call, useRoute } from '../api.ts'
import type { Panel } from '../panel.ts'
import { GrantForm } from '../parts/grant.tsx'
import { Card, Heading, Loaded, Tiles } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { counted, Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'

export const streamsPanel: Panel = { route: 'streams', title: 'Streams', Page, Wallet }

const SENT = 'in 24 hours, weighted'

function inWords({ mode, daily, every, times, maxStreams }: StreamTerms): string {
  if (mode === 'off') return 'Sending is not metered.'
  return [
    `A stream carries ${counted(daily, 'recipient')} a day, and an account may have ${counted(maxStreams, 'stream')}.`,
    `A token pays for ${counted(every, 'recipient')}, and a stream is free after ${counted(times, 'token')}.`,
    mode === 'log' ? 'The mode is "log", so nothing is refused.' : '',
  ].join(' ')
}

function Page(): JSX.Element {
  // The node reads every account to answer this.
  const answer = useRoute('GET /v1/streams', {}, { everySeconds: 60 })
  return (
    <>
      <Heading title="Streams">{answer.data && inWords(answer.data.terms)}</Heading>
      <Loaded answer={answer}>
        {({ totals, busiest, refused, complainedOf }) => (
          <>
            <Tiles
              of={[
                {
                  label: 'Accounts',
                  value: totals.accounts,
                  note: `holding ${counted(totals.tokens, 'token')}`,
                },
                { label: 'Open streams', value: totals.streams, note: `${totals.freeStreams} of them free` },
                { label: 'Recipients', value: totals.sentToday, note: SENT },
                { label: 'Refusals', value: totals.refusals, tone: 'warn', note: 'in all' },
                { label: 'Streams ended', value: totals.streamsEnded, tone: 'bad', note: 'by complaints' },
              ]}
            />
            <Accounts
              title="Busiest today"
              rows={busiest}
              columns={{ Recipients: ({ sentToday }) => sentToday, Streams: ({ streams }) => streams }}
            />
            <Accounts
              title="Refused lately"
              rows={refused}
              columns={{
                Last: ({ refusedAt }) => refusedAt && <Time at={refusedAt} />,
                Refusals: ({ refusals }) => refusals,
              }}
            />
            <Accounts
              title="Most complained of"
              rows={complainedOf}
              columns={{
                'Streams ended': ({ streamsEnded }) => streamsEnded,
                'Tokens owed': ({ owed }) => owed,
              }}
            />
          </>
        )}
      </Loaded>
    </>
  )
}

interface Ranking {
  readonly title: string
  readonly rows: readonly Summary[]
  readonly columns: Record<string, (row: Summary) => ComponentChildren>
}

function Accounts({ title, rows, columns }: Ranking): JSX.Element {
  return (
    <Card title={title}>
      <DataTable
        rows={rows}
        keyOf={({ account }) => account}
        empty="No account."
        columns={{
          Account: ({ account }) => (
            <a href={linkTo('wallets', account)}>
              <bdi>{account}</bdi>
            </a>
          ),
          ...columns,
          Tokens: ({ tokens }) => tokens,
        }}
      />
    </Card>
  )
}

function Wallet({ address: account }: { address: string }): JSX.Element {
  const grant = (tokens: number) => call('POST /v1/streams/grant', { body: { account, tokens } })
  return (
    <Card title="Streams" tools={<GrantForm what="token" run={grant} />}>
      <Loaded answer={useRoute('GET /v1/streams/account', { query: { account } })}>
        {({ tokens, owed, streams, freeStreams, sentToday, paidRoom, plan, terms }) => (
          <>
            <Tiles
              of={[
                { label: 'Tokens', value: tokens, note: owed > 0 && `${owed} owed` },
                { label: 'Open streams', value: streams, note: `${freeStreams} of them free` },
                { label: 'Recipients', value: sentToday, note: SENT },
                { label: 'Paid for', value: paidRoom, note: 'more recipients' },
              ]}
            />
            <p class="muted">
              {plan && `The plan is "${plan}". `}
              {inWords(terms)}
            </p>
          </>
        )}
      </Loaded>
    </Card>
  )
}
