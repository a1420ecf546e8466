import type { ComponentChildren, JSX } from 'preact'
import { useState } from 'preact/hooks'
import { sentence } from '../../../base/words.ts'
import type { CopySummary } from '../../../node/mail/spool/listing.ts'
import { call, useRoute } from '../api.ts'
import { Action } from '../parts/action.tsx'
import { Ask } from '../parts/ask.tsx'
import { Badge, Card, Heading, Loaded } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { counted, Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'

const STATES: Record<CopySummary['state'], string> = {
  held: 'held',
  junked: 'in Junk, unpaid',
  waiting: 'waiting for a bond',
  ready: 'on its way',
}

/** The node gives no more than `most` in one answer. */
const SHOWN = { first: 25, most: 1000 }

export function Held({ about }: { about: string }): JSX.Element {
  return (
    <>
      <Heading title="Held mail">
        Copies in the spool: outsiders' mail that waits to be paid for, here or in its reader's Junk folder,
        and your users' that waits for a bond.
      </Heading>
      <div class="card">
        <Ask
          label="Part of an address, a name or a subject"
          button="Find"
          initial={about}
          example="example.org"
          onAnswer={(text) => location.assign(linkTo('held', text))}
        />
      </div>
      <Card
        title={
          about ? (
            <>
              Copies that match <bdi>{about}</bdi>
            </>
          ) : (
            'All copies'
          )
        }
        tools={
          <>
            {about && <a href={linkTo('held')}>Show all</a>}
            <Action run={() => call('POST /v1/spool/retry')} done="Every copy is being looked at again.">
              Retry all
            </Action>
          </>
        }
      >
        <Copies
          key={about}
          text={about}
          empty={
            about && (
              <>
                No copy in the spool matches. <a href={linkTo('explain', about)}>Search all mail</a>
              </>
            )
          }
        />
      </Card>
    </>
  )
}

interface CopiesProps {
  readonly text?: string
  readonly recipient?: string
  readonly empty?: ComponentChildren
}

/** The newest copies that a search finds. */
export function Copies({ text, recipient, empty }: CopiesProps): JSX.Element {
  const [limit, setLimit] = useState(SHOWN.first)
  const answer = useRoute(
    'GET /v1/copies',
    { query: { text: text || undefined, recipient, limit } },
    { everySeconds: 5 },
  )
  return (
    <Loaded answer={answer}>
      {({ copies, count }) => (
        <>
          {count > 0 && (
            <p class="muted">
              {copies.length < count && `The newest ${copies.length.toLocaleString('en')} of `}
              {counted(count, 'copy', 'copies')}
            </p>
          )}
          <CopyTable copies={copies} empty={empty} />
          {copies.length < Math.min(count, SHOWN.most) && (
            <button type="button" class="more" onClick={() => setLimit(Math.min(4 * limit, SHOWN.most))}>
              Show more
            </button>
          )}
        </>
      )}
    </Loaded>
  )
}

export function CopyTable({ copies, empty }: { copies: readonly CopySummary[] } & CopiesProps): JSX.Element {
  return (
    <DataTable
      rows={copies}
      first={SHOWN.most}
      keyOf={({ id }) => id}
      empty={empty || 'Nothing is waiting.'}
      columns={{
        Since: ({ since }) => <Time at={since} />,
        From: ({ sender }) => <bdi>{sender ?? '(no sender)'}</bdi>,
        To: ({ recipient }) => <bdi>{recipient}</bdi>,
        Subject: ({ id }) => <Subject id={id} />,
        State: (copy) => <State copy={copy} />,
        Action: (copy) => <Buttons copy={copy} />,
      }}
    />
  )
}

function Subject({ id }: { id: string }): JSX.Element | null {
  const { data } = useRoute('GET /v1/spool/:id', { params: { id } }, { once: true })
  if (!data) return null
  return (
    <details>
      <summary>
        <bdi>{data.subject?.slice(0, 200) || '(no subject)'}</bdi>
      </summary>
      <pre>{data.header}</pre>
    </details>
  )
}

function State({
  copy: { id, state, deadline, lastError, why, isFrozen },
}: {
  copy: CopySummary
}): JSX.Element {
  return (
    <>
      <Badge tone={lastError ? 'bad' : state === 'ready' ? 'good' : 'warn'}>
        {isFrozen ? 'frozen' : lastError ? 'will be retried' : STATES[state]}
      </Badge>
      <p class="muted">
        {sentence(why)}{' '}
        {deadline && (
          <>
            It {state === 'junked' ? 'can be lifted to the inbox' : 'is kept'} until <Time at={deadline} />.{' '}
          </>
        )}
        <a href={linkTo('explain', id)}>Whole story</a>
      </p>
      {lastError && !isFrozen && <p class="muted">{lastError}</p>}
    </>
  )
}

function Buttons({ copy: { id, state, recipient, isFrozen } }: { copy: CopySummary }): JSX.Element {
  const request = { params: { id } }
  const isInJunk = state === 'junked'
  return (
    <span class="buttons">
      {state !== 'ready' && !isFrozen && (
        <Action
          run={() => call('POST /v1/spool/:id/release', request)}
          done={
            isInJunk
              ? `The message is on its way to the inbox of ${recipient}.`
              : `Released the copy for ${recipient}. It goes as soon as the mail server takes it.`
          }
        >
          {isInJunk ? 'Lift' : 'Release'}
        </Action>
      )}
      <Action
        run={() => call('POST /v1/spool/:id/drop', request)}
        ask={`Delete the copy for ${recipient}? ${isInJunk ? 'The message stays in Junk, and no payment can lift it.' : 'Nobody is told, and it cannot be brought back.'}`}
        done={`Dropped the copy for ${recipient}.`}
      >
        Drop
      </Action>
    </span>
  )
}
