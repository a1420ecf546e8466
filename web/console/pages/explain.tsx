import type { JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { Refusal } from '../../../base/refusal.ts'
import { mailIn } from '../../../base/saved-mail.ts'
import { sentence } from '../../../base/words.ts'
import type { AnswerOf } from '../../../node/api.ts'
import { FATES, type Fate } from '../../../node/mail/history/fate.ts'
import { call, Failure, type RouteState, useRoute } from '../api.ts'
import { Ask } from '../parts/ask.tsx'
import { Badge, Card, Empty, Heading, Loaded, type Tone } from '../parts/layout.tsx'
import { KINDS, OutcomeBadge } from '../parts/outcome.tsx'
import { DataTable } from '../parts/table.tsx'
import { IspName, Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'
import { CopyTable } from './held.tsx'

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
      <Heading title="Find a message">
        What became of a message that was sent or received here, and why.
      </Heading>
      <div class="card">
        <Ask
          label="Address, domain or id"
          button="Find"
          initial={about}
          example="anna@example.com"
          onAnswer={lookUp}
        />
        <p class="muted">
          To narrow it: <code>from:example.com to:bob since:yesterday until:2h</code>. An id is a queue id, a
          Message-ID or an id in the spool.
        </p>
        <label class="row file">
          Or the message itself
          <input type="file" onChange={({ currentTarget }) => setFile(currentTarget.files?.[0])} />
        </label>
      </div>
      {file ? <ByFile file={file} /> : about && <ByText key={about} text={about} />}
    </>
  )
}

/** A stranger can make a Message-ID of any address, so a story never hides what a search finds. */
function ByText({ text }: { text: string }): JSX.Element {
  const story = useRoute('GET /v1/explain', { query: { id: text } })
  const hasStory = story.data?.happenings.length !== 0
  return (
    <>
      <Messages text={text} mayHide={hasStory} />
      {hasStory && <Timeline answer={story} />}
    </>
  )
}

const TONES: Record<Fate, Tone> = {
  ...{ delivered: 'good', sent: 'good', dropped: 'bad', refused: 'bad' },
  ...{ junk: 'warn', held: 'warn', waiting: 'warn', ready: 'warn', deferred: 'warn' },
}

function Messages({ text, mayHide }: { text: string; mayHide: boolean }): JSX.Element | null {
  const [before, setBefore] = useState<string>()
  const query = { text, before, offset: -new Date().getTimezoneOffset() }
  const answer = useRoute('GET /v1/messages', { query }, { everySeconds: 10 })
  if (mayHide && !before && !answer.data?.messages[0]) return null
  return (
    <Loaded answer={answer}>
      {({ messages, searched, next, days }) => (
        <Card
          title={<bdi>{sentence(searched).slice(0, -1)}</bdi>}
          tools={
            before && (
              <button type="button" class="small" onClick={() => setBefore(undefined)}>
                Back to the newest
              </button>
            )
          }
        >
          <DataTable
            rows={messages}
            first={Math.max(messages.length, 50)}
            keyOf={(message) => messages.indexOf(message)}
            empty={
              next
                ? 'Nothing so far. Older mail has not been searched yet.'
                : `This node has no record of such mail${before ? ' that is older' : ', nor of a message with that id'}. It keeps ${days} days, and never sees what the mail server refuses first.`
            }
            columns={{
              When: ({ at }) => <Time at={at} />,
              From: ({ sender }) => <bdi>{sender ?? '(no sender)'}</bdi>,
              To: ({ recipient }) => <bdi>{recipient}</bdi>,
              'What became of it': ({ fate, why, id }) => (
                <>
                  <Badge tone={TONES[fate]}>{FATES[fate]}</Badge>
                  <p class="muted">
                    <bdi>{sentence(why)}</bdi> {id && <a href={linkTo('explain', id)}>Whole story</a>}
                  </p>
                </>
              ),
            }}
          />
          {next && (
            <button type="button" class="more" onClick={() => setBefore(next)}>
              Search older mail
            </button>
          )}
        </Card>
      )}
    </Loaded>
  )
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
  const own = copies.filter(({ queueId, since }) =>
    happenings.some(({ arrival, at }) =>
      queueId ? arrival.queueId === queueId : Math.abs(Date.parse(at) - Date.parse(since)) <= 1000,
    ),
  )
  if (own.length === 0) return null
  return (
    <Card title="Still waiting">
      <CopyTable copies={own} />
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
