import type { JSX } from 'preact'
import { useRoute } from '../api.ts'
import { Card, Heading, Loaded } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { IspName, Short, Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'

export function Revocations(): JSX.Element {
  const answer = useRoute('GET /v1/revocations', { query: { limit: 100 } })
  return (
    <>
      <Heading title="Revocations">
        Each is a message whose bond its receiver took for good. Of a pool bond only its two ISPs are told.
      </Heading>
      <Card title="The latest hundred">
        <Loaded answer={answer}>
          {({ revocations }) => (
            <DataTable
              rows={revocations}
              keyOf={({ pledge, cause }) => `${pledge}/${cause}`}
              empty="This node has heard of no revocation."
              columns={{
                Time: ({ at }) => <Time at={at} />,
                Bond: ({ bond }) => <Short id={bond} />,
                'Pledged by': ({ domain, origin }) => <bdi title={origin}>{domain}</bdi>,
                'Revoked by': ({ receiver }) => <IspName id={receiver} />,
                For: ({ cause }) => cause,
                Owner: ({ owner }) =>
                  owner && !owner.includes('@') ? (
                    <a href={linkTo('wallets')}>our pool</a>
                  ) : owner ? (
                    <a href={linkTo('wallets', owner)}>
                      <bdi>{owner}</bdi>
                    </a>
                  ) : (
                    <span class="muted">known only to its ISP</span>
                  ),
                Told: ({ gossiped }) => (gossiped ? 'everyone' : 'the origin'),
              }}
            />
          )}
        </Loaded>
      </Card>
    </>
  )
}
