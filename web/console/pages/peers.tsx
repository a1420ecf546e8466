import type { JSX } from 'preact'
import type { ListedPeer } from '../../../node/operations/peers.ts'
import { call, useRoute } from '../api.ts'
import { useNode } from '../node.ts'
import { Action } from '../parts/action.tsx'
import { Badge, Card, Heading, Loaded, type Tone } from '../parts/layout.tsx'
import { PeerMap } from '../parts/peer-map.tsx'
import { DataTable } from '../parts/table.tsx'
import { Short, Time } from '../parts/words.tsx'

const TONES: Record<ListedPeer['standing'], Tone> = {
  good: 'good',
  pardoned: 'warn',
  blocked: 'bad',
  convicted: 'bad',
}

export function PeersPage(): JSX.Element {
  const { peers, status } = useNode()
  return (
    <>
      <Heading title="Peers">
        The ISPs that are connected, or have a record here. A block or a pardon holds at this node alone.
      </Heading>
      <Card title="Map">
        <PeerMap />
      </Card>
      <Card title="ISPs">
        <DataTable
          rows={peers}
          keyOf={({ key }) => key}
          empty="None yet. A node finds peers through the mail that it handles, and through gossip.peers."
          columns={{
            Domain: ({ domain }) =>
              domain ? <bdi>{domain}</bdi> : <span class="muted">no domain stamp</span>,
            Key: ({ key }) => <Short id={key} />,
            Standing: ({ standing }) => <Badge tone={TONES[standing]}>{standing}</Badge>,
            Since: ({ since }) => since && <Time at={since} />,
            Hosts: ({ hosts }) => hosts,
            Action: (peer) => peer.key !== status.key && <BlockOrPardon peer={peer} />,
          }}
        />
      </Card>
      <WhoHoldsWhat />
    </>
  )
}

function BlockOrPardon({ peer: { key, domain, standing } }: { peer: ListedPeer }): JSX.Element {
  const name = domain ?? key
  if (standing === 'good' || standing === 'pardoned') {
    return (
      <Action
        run={() => call('POST /v1/peers/block', { body: { isp: key } })}
        ask={`Refuse the postage and gossip of ${name}?`}
        done={`Blocked ${name}.`}
      >
        Block
      </Action>
    )
  }
  return (
    <Action
      run={() => call('POST /v1/peers/pardon', { body: { isp: key } })}
      ask={`Accept the postage and gossip of ${name} again?`}
      done={`Pardoned ${name}.`}
    >
      Pardon
    </Action>
  )
}

const megabytes = (bytes: number): string =>
  `${(bytes / 1e6).toLocaleString('en', bytes < 1e6 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 1 })} MB`

/** Whose statements take up the room that `gossip.max_megabytes` allows. */
function WhoHoldsWhat(): JSX.Element {
  const answer = useRoute('GET /v1/shares', { query: { limit: 50 } }, { everySeconds: 10 })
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
