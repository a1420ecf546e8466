import type { JSX, TargetedSubmitEvent } from 'preact'
import { useState } from 'preact/hooks'
import { type Level, OPEN_MINUTES } from '../../../node/mail/levels/levels.ts'
import { call, useRoute } from '../api.ts'
import { Action, act } from './action.tsx'
import { Card, Loaded } from './layout.tsx'
import { Time } from './words.tsx'

const LEVELS: Record<Level, string> = {
  watch: 'Unpaid mail is only marked.',
  ask: 'A sender is asked to pay only when the spam filter is in doubt.',
  strict: "Strangers' mail is held until it is paid for, or goes to Junk if nobody can be asked.",
}

/** The level of one address or `@domain`, and the opening of an inbox. */
export function ProtectionCard({ party }: { party: string }): JSX.Element {
  const answer = useRoute('GET /v1/protection', {}, { everySeconds: 10 })
  const { owner, domain } = ownersOf(party)
  const isDomain = owner === domain

  function submit(event: TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault()
    const level = (new FormData(event.currentTarget).get('level') as Level | '') || null
    const done = level ? `${owner} is at "${level}".` : `${owner} has no level of its own.`
    void act(() => call('POST /v1/protection', { body: { owner, level } }), done)
  }
  return (
    <Loaded answer={answer}>
      {({ site, levels, more }) => {
        const [own, ofDomain] = [owner, domain].map((name) => levels.find((one) => one.owner === name)?.level)
        const level = own ?? ofDomain ?? site
        return (
          <Card title="Protection">
            {more && !own ? (
              <p class="notice warn">
                Too many addresses have a level of their own for this page to find this one's.
              </p>
            ) : (
              <p>
                At <strong>{level}</strong>, {own ? 'its own' : ofDomain ? "its domain's" : "the site's"}{' '}
                level. {LEVELS[level]}
              </p>
            )}
            {!own && !isDomain && (
              <p class="muted">If this is an alias, it has the lowest level of its mailboxes.</p>
            )}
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
            {!isDomain && <Opening address={owner} />}
          </Card>
        )
      }}
    </Loaded>
  )
}

/** As the node lists them: in lower case and ASCII, with no +detail. Its own functions for that need Node. */
function ownersOf(party: string): { owner: string; domain: string } {
  const [, local = '', name = ''] = /^(?:.*<)?(.*)@([^@>]*?)\.?>?$/.exec(party.trim().toLowerCase()) ?? []
  const domain = `@${URL.canParse(`http://${name}`) ? new URL(`http://${name}`).hostname : name}`
  return { owner: local.replace(/^([^+]+)\+.*/, '$1') + domain, domain }
}

/** Both buttons are always there, since the user may have opened the inbox on their own page. */
function Opening({ address }: { address: string }): JSX.Element {
  const [until, setUntil] = useState<string>()
  async function open(minutes: number): Promise<void> {
    const answer = await call('POST /v1/protection/open', { body: { address, minutes } })
    setUntil(minutes > 0 ? answer.until : undefined)
  }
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
