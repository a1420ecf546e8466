import { Fragment, type JSX } from 'preact'
import type { ShownConviction, ShownPledge } from '../../../node/operations/evidence-views.ts'
import { call, useRoute } from '../api.ts'
import { Action } from '../parts/action.tsx'
import { Badge, Card, Empty, Heading, Loaded } from '../parts/layout.tsx'
import { counted, IspName, Short, Time } from '../parts/words.tsx'

const ORDINALS = ['First', 'Second']

export function Convictions(): JSX.Element {
  const answer = useRoute('GET /v1/convictions', { query: { limit: 100 } })
  return (
    <>
      <Heading title="Convictions">
        An ISP is convicted by its own signatures, when it has pledged one bond twice for the same time, or
        one that it had surrendered.
      </Heading>
      <Loaded answer={answer}>
        {({ convictions }) =>
          convictions.length === 0 ? (
            <div class="card">
              <Empty>This node knows of no conviction.</Empty>
            </div>
          ) : (
            convictions.map((one) => <Conviction key={one.key} conviction={one} />)
          )
        }
      </Loaded>
    </>
  )
}

/** The file that `poebond conviction verify` reads. */
async function saveEvidence({ key, domain }: ShownConviction): Promise<void> {
  const text = JSON.stringify(await call('GET /v1/conviction', { query: { isp: key } }), null, 2)
  const href = `data:application/json,${encodeURIComponent(`${text}\n`)}`
  Object.assign(document.createElement('a'), { href, download: `conviction-${domain}.json` }).click()
}

function Conviction({ conviction }: { conviction: ShownConviction }): JSX.Element {
  const { key, domain, state, since, pledges, surrendered } = conviction
  const title = (
    <>
      <bdi>{domain}</bdi> <Badge tone={state === 'pardoned' ? 'warn' : 'bad'}>{state}</Badge>
    </>
  )
  return (
    <Card title={title} tools={<Action run={() => saveEvidence(conviction)}>Save the evidence</Action>}>
      <p class="muted">
        The key <Short id={key} /> signed {surrendered ? 'this pledge' : 'both pledges'}, under a domain stamp
        in this name. It has been {state} here since <Time at={since} inFull />.
      </p>
      <div class="pledges">
        {pledges.map((pledge, index) => (
          <Pledge
            key={pledge.id}
            title={surrendered ? 'The pledge' : `${ORDINALS[index]} pledge`}
            pledge={pledge}
          />
        ))}
      </div>
      {surrendered ? (
        <p>
          It had signed that no pledge of this bond would begin after <Time at={surrendered} inFull />.
        </p>
      ) : (
        <Windows pledges={pledges} />
      )}
    </Card>
  )
}

function Pledge({ title, pledge }: { title: string; pledge: ShownPledge }): JSX.Element {
  const { id, bond, receiver, from, until, releases, signature } = pledge
  const facts = {
    Bond: (
      <mark>
        <Short id={bond} />
      </mark>
    ),
    To: <IspName id={receiver} />,
    From: <Time at={from} inFull />,
    Until: <Time at={until} inFull />,
    Releases: releases.length === 0 ? 'none' : `${releases.length}, but none that clears it`,
    Id: <Short id={id} />,
    Signature: <Short id={signature} />,
  }
  return (
    <div class="pledge">
      <h3>{title}</h3>
      <dl class="facts">
        {Object.entries(facts).map(([name, fact]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{fact}</dd>
          </div>
        ))}
      </dl>
    </div>
  )
}

/** The two windows on one line of time, with the part that they share marked. */
function Windows({ pledges }: { pledges: readonly ShownPledge[] }): JSX.Element {
  const starts = pledges.map(({ from }) => Date.parse(from))
  const ends = pledges.map(({ until }) => Date.parse(until))
  const [first, last] = [Math.min(...starts), Math.max(...ends)]
  const [opens, closes] = [Math.max(...starts), Math.min(...ends)]
  const across = (from: number, until: number): { x: string; width: string } => ({
    x: `${(100 * (from - first)) / (last - first)}%`,
    width: `${(100 * (until - from)) / (last - first)}%`,
  })
  const minutes = Math.ceil((closes - opens) / 60_000)
  return (
    <figure class="windows">
      {pledges.map(({ id, from, until }, index) => (
        <Fragment key={id}>
          <span>{ORDINALS[index]} window</span>
          <svg aria-hidden="true">
            <rect {...across(Date.parse(from), Date.parse(until))} height={8} rx={3} />
            <rect {...across(opens, closes)} height={8} rx={3} class="shared" />
          </svg>
        </Fragment>
      ))}
      <figcaption>
        The pledges name the same bond, their windows overlap by{' '}
        <strong>
          {minutes < 120 ? counted(minutes, 'minute') : counted(Math.round(minutes / 60), 'hour')}
        </strong>
        , and neither carries the other's release.
      </figcaption>
    </figure>
  )
}
