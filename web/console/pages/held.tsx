import type { JSX } from 'preact'
import type { CopySummary } from '../../../node/mail/spool/routes.ts'
import { call, useRoute } from '../api.ts'
import { Action } from '../parts/action.tsx'
import { Ask } from '../parts/ask.tsx'
import { Badge, Card, Heading, Loaded } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { counted, Time } from '../parts/words.tsx'
import { linkTo } from '../place.ts'

const STATES: Record<CopySummary['state'], string> = {
  held: 'held for payment',
  junked: 'in Junk, unpaid',
  waiting: 'waiting for a bond',
  ready: 'on its way',
}

export function Held({ about }: { about: string }): JSX.Element {
  const answer = useRoute('GET /v1/spool', { query: { sender: about || undefined } })
  return (
    <>
      <Heading title="Held mail">
        Copies in the spool: outsiders' mail that waits to be paid for, here or in its reader's Junk folder,
        and your users' that waits for a bond.
      </Heading>
      <div class="card">
        <Ask
          label="Only from this sender"
          button="Find"
          initial={about}
          example="someone@example.org"
          onAnswer={(sender) => location.assign(linkTo('held', sender))}
        />
      </div>
      <Loaded answer={answer}>
        {({ copies, more }) => (
          <Card
            title={`${more ? 'The first ' : ''}${counted(copies.length, 'copy', 'copies')}`}
            tools={
              <>
                {about && <a href={linkTo('held')}>Show every sender's</a>}
                <Action run={() => call('POST /v1/spool/retry')} done="Every copy is being looked at again.">
                  Retry all
                </Action>
              </>
            }
          >
            <Copies copies={copies} />
          </Card>
        )}
      </Loaded>
    </>
  )
}

export function Copies({ copies }: { copies: readonly CopySummary[] }): JSX.Element {
  return (
    <DataTable
      // The spool lists by when each is next due, which would move a row from under the pointer.
      rows={copies.toSorted((a, b) => a.since.localeCompare(b.since) || a.id.localeCompare(b.id))}
      keyOf={({ id }) => id}
      empty="Nothing is waiting."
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

function State({ copy: { state, deadline, lastError } }: { copy: CopySummary }): JSX.Element {
  return (
    <>
      <Badge tone={lastError ? 'bad' : state === 'ready' ? 'good' : 'warn'}>
        {lastError ? 'will be retried' : STATES[state]}
      </Badge>
      {deadline && (
        <p class="muted">
          {state === 'junked' && 'can be lifted to the inbox '}until <Time at={deadline} />
        </p>
      )}
      {lastError && <p class="muted">{lastError}</p>}
    </>
  )
}

function Buttons({ copy: { id, state, recipient } }: { copy: CopySummary }): JSX.Element {
  const request = { params: { id } }
  const isInJunk = state === 'junked'
  return (
    <span class="buttons">
      {state !== 'ready' && (
        <Action
          run={() => call('POST /v1/spool/:id/release', request)}
          done={
            isInJunk
              ? `The message is on its way to the inbox of ${recipient}.`
              : `Released the copy for ${recipient}.`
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
