import type { JSX, TargetedSubmitEvent } from 'preact'
import { type Level, OPEN_MINUTES } from '../../../node/mail/levels/levels.ts'
import type { LevelSource } from '../../../node/mail/levels/routes.ts'
import { call, useRoute } from '../api.ts'
import { Action, act } from './action.tsx'
import { Card, Loaded } from './layout.tsx'
import { Time } from './words.tsx'

const LEVELS: Record<Level, string> = {
  watch: 'Unpaid mail is only marked.',
  ask: 'A sender is asked to pay only when the spam filter is in doubt.',
  strict: "Strangers' mail is held until it is paid for, or goes to Junk if nobody can be asked.",
}

const SOURCES: Record<LevelSource, string> = {
  own: 'its own level',
  readers: 'the lowest level of the mailboxes behind this alias',
  domain: "its domain's level",
  site: "the site's level",
}

/** The level of one address or `@domain`, and the opening of an inbox. */
export function ProtectionCard({ party }: { party: string }): JSX.Element {
  const answer = useRoute('GET /v1/protection/of', { query: { owner: party } }, { everySeconds: 10 })
  function submit(event: TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault()
    const level = (new FormData(event.currentTarget).get('level') as Level | '') || null
    const done = level ? `${party} is at "${level}".` : `${party} has no level of its own.`
    void act(() => call('POST /v1/protection', { body: { owner: party, level } }), done)
  }
  return (
    <Loaded answer={answer}>
      {({ owner, level, from, openUntil }) => {
        const own = from === 'own' ? level : undefined
        return (
          <Card title="Protection">
            <p>
              At <strong>{level}</strong>, {SOURCES[from]}. {LEVELS[level]}{' '}
              {from === 'site' && <span class="muted">An action that is set in [policy] comes first.</span>}
            </p>
            <form class="field" onSubmit={submit}>
              <select key={own} name="level" aria-label="Level">
                <option value="">no level of its own</option>
                {Object.keys(LEVELS).map((name) => (
                  <option key={name} selected={name === own}>
                    {name}
                  </option>
                ))}
              </select>
              <button type="submit" class="primary">
                Set the level
              </button>
            </form>
            {!owner.startsWith('@') && <Opening address={owner} until={openUntil} />}
          </Card>
        )
      }}
    </Loaded>
  )
}

/** Both buttons stay in place, so that a second click cannot undo the first. */
function Opening({ address, until }: { address: string; until: string | null }): JSX.Element {
  const open = (minutes: number) => call('POST /v1/protection/open', { body: { address, minutes } })
  return (
    <>
      <div class="row">
        <Action run={() => open(OPEN_MINUTES.usual)}>Open the inbox for {OPEN_MINUTES.usual} minutes</Action>
        <Action run={() => open(0)} done={`The inbox of ${address} is closed.`}>
          Close the inbox
        </Action>
      </div>
      <p class="muted" role="status">
        {until ? (
          <>
            Proven mail reaches this inbox unpaid until <Time at={until} />.
          </>
        ) : (
          'While it is open, proven mail needs no postage. Open it before the user asks for a one-time code.'
        )}
      </p>
    </>
  )
}
