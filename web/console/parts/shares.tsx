import type { JSX } from 'preact'
import type { ShownShares } from '../../../node/operations/evidence-views.ts'
import { useRoute } from '../api.ts'
import { Card, Loaded } from './layout.tsx'
import { DataTable } from './table.tsx'
import { Short } from './words.tsx'

const megabytes = (bytes: number): string =>
  `${(bytes / 1e6).toLocaleString('en', bytes < 1e6 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 1 })} MB`

/** Whose statements take up the room that `gossip.max_megabytes` allows. */
export function WhoHoldsWhat(): JSX.Element {
  const answer = useRoute<ShownShares>('shares?limit=50', { everySeconds: 10 })
  return (
    <Card title="Who holds what">
      <Loaded answer={answer}>
        {({ bytes: total, maxBytes, shares }) => (
          <>
            <p class="muted">
              Other ISPs' sightings and revocations take {megabytes(total)} of the {megabytes(maxBytes)} that
              gossip.max_megabytes allows. At the cap, whoever holds most loses room.
            </p>
            <DataTable
              rows={shares}
              keyOf={({ key }) => key}
              empty="This node keeps no other ISP's statements."
              columns={{
                Domain: ({ domain }) => <bdi>{domain}</bdi>,
                Key: ({ key }) => <Short id={key} />,
                Holds: ({ bytes }) => megabytes(bytes),
                'Of the cap': ({ bytes }) => `${((100 * bytes) / maxBytes).toFixed(1)}%`,
                'Dropped for room': ({ dropped }) => dropped.toLocaleString('en'),
              }}
            />
          </>
        )}
      </Loaded>
    </Card>
  )
}
