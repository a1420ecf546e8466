import type { JSX } from 'preact'
import { call, useRoute } from '../api.ts'
import type { Panel } from '../panel.ts'
import { GrantForm } from '../parts/grant.tsx'
import { Badge, Card, Heading, Loaded, Tiles } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { counted, Short } from '../parts/words.tsx'

export const ticketsPanel: Panel = { route: 'tickets', title: 'Tickets', Page, Wallet }

const CHALLENGES = { sha1: 'SHA-1', argon2id: 'Argon2id', captcha: 'CAPTCHA' }

function Page(): JSX.Element {
  const answer = useRoute('GET /v1/tickets')
  return (
    <>
      <Heading title="Tickets">
        Work done ahead of time, good for one use. The counts are of this issuer's own.
      </Heading>
      <Loaded answer={answer}>
        {({ kits, prepaid, granted, cancelled, refunded, refundsOwed, challenges, lifeDays, federation }) => (
          <>
            {refundsOwed > 0 && (
              <p class="notice warn">
                {counted(refundsOwed, 'refund')} could not be sent yet. The node keeps trying.
              </p>
            )}
            <Tiles
              of={[
                { label: 'Kits', value: kits, note: 'challenges set' },
                { label: 'Prepaid', value: prepaid, note: 'drawn from balances' },
                { label: 'Granted', value: granted, note: 'by the operator' },
                { label: 'Cancelled', value: cancelled, note: 'spent anywhere' },
                { label: 'Refunded', value: refunded, note: 'back in a balance' },
              ]}
            />
            <Card title="Prices" tools={<p class="muted">A ticket lasts {counted(lifeDays, 'day')}</p>}>
              <DataTable
                rows={challenges}
                keyOf={({ kind }) => kind}
                empty="No challenge is on offer, so tickets can only be granted."
                columns={{
                  Challenge: ({ kind }) => CHALLENGES[kind],
                  Price: (one) => ('bits' in one ? `${one.bits} bits` : 'one right answer'),
                }}
              />
            </Card>
            <Card title="Federation">
              <DataTable
                rows={federation}
                keyOf={({ issuer }) => issuer}
                empty="This server takes its own tickets only. List others in tickets.issuers."
                columns={{
                  Issuer: ({ issuer }) => <bdi>{issuer}</bdi>,
                  Address: ({ url }) => <code>{url}</code>,
                  Key: ({ key }) => <Short id={key} />,
                  State: ({ trouble }) => (
                    <>
                      <Badge tone={trouble ? 'bad' : undefined}>
                        {trouble ? 'failing' : 'no failure seen'}
                      </Badge>
                      {trouble && <p class="muted">{trouble}</p>}
                    </>
                  ),
                }}
              />
            </Card>
          </>
        )}
      </Loaded>
    </>
  )
}

function Wallet({ address: owner }: { address: string }): JSX.Element {
  const grant = (count: number) => call('POST /v1/tickets/grant', { body: { owner, count } })
  return (
    <Card title="Tickets" tools={<GrantForm what="ticket" run={grant} />}>
      <Loaded answer={useRoute('GET /v1/tickets/balance', { query: { owner } })}>
        {({ balance }) => <Tiles of={[{ label: 'Prepaid tickets', value: balance }]} />}
      </Loaded>
    </Card>
  )
}
