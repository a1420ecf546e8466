import type { JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { Refusal } from '../../../base/refusal.ts'
import { mailIn } from '../../../base/saved-mail.ts'
import { sentence } from '../../../base/words.ts'
import type { AnswerOf } from '../../../node/api.ts'
import { call, Failure, type RouteState, useRoute } from '../api.ts'
import { Ask } from '../parts/ask.tsx'
import { Card, Empty, Heading, Loaded } from '../parts/layout.tsx'
import { KINDS, OutcomeBadge } from '../parts/outcome.tsx'
import { IspName, Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'
import { Copies } from './held.tsx'

type Explanation = AnswerOf<'GET /v1/explain'>

export function Explain({ about }: { about: string }): JSX.Element {
  const [file, setFile] = useState<File>()
  useEffect(() => setFile(undefined), [about])
  function lookUp(id: string): void {
    setFile(undefined)
    location.assign(linkTo('explain', id))
  }
  return (
    <>
      <Heading title="Explain a message">What this node decided about a message, and why.</Heading>
      <div class="card">
        <Ask
          label="Queue id or Message-ID"
          button="Explain"
          initial={about}
          example="4F2A81C0D3"
          onAnswer={lookUp}
        />
        <label class="row file">
          Or the message itself
          <input type="file" onChange={({ currentTarget }) => setFile(currentTarget.files?.[0])} />
        </label>
      </div>
      {file ? <ByFile file={file} /> : about && <ById id={about} />}
    </>
  )
}

function ById({ id }: { id: string }): JSX.Element {
  return <Timeline answer={useRoute('GET /v1/explain', { query: { id } })} />
}

async function asSent(file: File): Promise<Blob> {
  const message = mailIn(new Uint8Array(await file.arrayBuffer()), file.name)
  if (message instanceof Refusal) throw new Failure(400, message.detail)
  return new Blob([message.slice()], { type: 'message/rfc822' })
}

function ByFile({ file }: { file: File }): JSX.Element {
  const [answer, setAnswer] = useState<RouteState<Explanation>>({})
  useEffect(() => {
    setAnswer({})
    asSent(file)
      .then((stream) => call('POST /v1/explain', { stream }))
      .then(
        (data) => setAnswer({ data }),
        (failure) => setAnswer({ failure }),
      )
  }, [file])
  return <Timeline answer={answer} />
}

function Timeline({ answer }: { answer: RouteState<Explanation> }): JSX.Element {
  return (
    <Loaded answer={answer}>
      {({ happenings }) => (
        <>
          {' '}
          <Card title={<bdi>{happenings[0]?.name || 'This message'}</bdi>}>
            {happenings.length === 0 ? (
              <Empty>This node has no record of it. Records are kept for log.history_days.</Empty>
            ) : (
              <ol class="timeline">
                {happenings.map((event, index) => (
                  <Step key={index} event={event} />
                ))}
              </ol>
            )}
          </Card>
          {happenings[0]?.sender && <StillSpooled sender={happenings[0].sender} happenings={happenings} />}
        </>
      )}
    </Loaded>
  )
}

/** The history shows mail in Junk as delivered. Only the spool knows that its sender can still lift it. */
function StillSpooled({
  sender,
  happenings,
}: { sender: string } & Pick<Explanation, 'happenings'>): JSX.Element | null {
  const { copies = [] } = useRoute('GET /v1/spool', { query: { sender } }).data ?? {}
  const own = copies.filter(({ queueId }) => happenings.some(({ arrival }) => arrival.queueId === queueId))
  if (own.length === 0) return null
  return (
    <Card title="Still waiting">
      <Copies copies={own} />
    </Card>
  )
}

function Step({ event }: { event: Explanation['happenings'][number] }): JSX.Element {
  const { kind, at, sender, arrival, outcomes } = event
  const facts = { from: sender, login: arrival.login, client: arrival.client, 'queue id': arrival.queueId }
  return (
    <li>
      <h3>
        {KINDS[kind]} <Time at={at} inFull />
      </h3>
      <p class="muted row">
        {Object.entries(facts).map(
          ([name, fact]) =>
            fact && (
              <span key={name}>
                {name} <bdi>{fact}</bdi>
              </span>
            ),
        )}
      </p>
      {outcomes.map((outcome, index) => (
        <div key={index} class="outcome">
          <p class="row">
            <bdi>{outcome.recipient}</bdi>
            <OutcomeBadge outcome={outcome} />
          </p>
          <p class="muted">
            <bdi>{sentence(outcome.why)}</bdi>
            {outcome.origin && (
              <>
                {' '}
                Signed by <IspName id={outcome.origin} />.
              </>
            )}
          </p>
        </div>
      ))}
    </li>
  )
}
