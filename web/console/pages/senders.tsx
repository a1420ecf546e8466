import type { JSX, TargetedSubmitEvent } from 'preact'
import { useState } from 'preact/hooks'
import { toType } from '../../../base/typed-text.ts'
import type { AnswerOf } from '../../../node/api.ts'
import { notesOnEntry, PARTY_KINDS, partyInWords, splitParty } from '../../../node/mail/trust/party.ts'
import { call, useRoute } from '../api.ts'
import { useNode } from '../node.ts'
import { Action, act } from '../parts/action.tsx'
import { Ask } from '../parts/ask.tsx'
import { Badge, Card, Heading, Loaded } from '../parts/layout.tsx'
import { ProtectionCard } from '../parts/protection.tsx'
import { DataTable } from '../parts/table.tsx'
import { Time } from '../parts/words.tsx'
import { linkTo, withDomain } from '../place.ts'
import { Copies } from './held.tsx'

export function SendersPage({ about }: { about: string }): JSX.Element {
  const { domain } = useNode().status
  const inFull = (typed: string): string =>
    withDomain(typed, domain)
      .replace(/^\*@/, '@')
      .replace(/^[^@]*$/, '@$&')
  return (
    <>
      <Heading title="Senders">
        One user's level of protection, whom they trust and block, and what is held for them.
      </Heading>
      <div class="card">
        <Ask
          label="Address, or @domain for all of its users"
          button="Show"
          initial={about}
          example={`alice@${domain}`}
          onAnswer={(given) => location.assign(linkTo('senders', inFull(given)))}
        />
      </div>
      {about && <Lists key={about} recipient={inFull(about)} />}
    </>
  )
}

type Entry = AnswerOf<'GET /v1/trust'>['entries'][number]

const ENTRY = {
  Name: ({ sender, standing }: Entry) => (
    <>
      <bdi>{splitParty(sender).name}</bdi> <span class="muted">{notesOnEntry(sender, standing)}</span>
    </>
  ),
  Standing: ({ standing }: Entry) =>
    standing === 'blocked' ? <Badge tone="bad">blocked</Badge> : <Badge tone="good">trusted</Badge>,
  Since: ({ since }: Entry) => <Time at={since} />,
}

function Lists({ recipient }: { recipient: string }): JSX.Element {
  const answer = useRoute('GET /v1/trust', { query: { recipient } }, { everySeconds: 10 })
  const [link, setLink] = useState<string>()
  const makeLink = async (): Promise<void> =>
    setLink((await call('POST /v1/trust/link', { body: { address: recipient } })).link)
  function forget(party: string): Promise<unknown> {
    const { kind, name } = splitParty(party)
    return call('POST /v1/trust', { body: { recipient, [kind]: toType(name), standing: null } })
  }
  return (
    <Loaded answer={answer}>
      {({ entries, inherited }) => (
        <>
          <ProtectionCard party={recipient} />
          <Card
            title={
              <>
                Held for <bdi>{recipient}</bdi>
              </>
            }
            tools={!recipient.startsWith('@') && <Action run={makeLink}>Make this user's link</Action>}
          >
            {link && (
              <p class="notice">
                For three days, whoever has this link can see and change all of this:{' '}
                <a href={link} target="_blank" rel="noreferrer">
                  <code>{link}</code>
                </a>
              </p>
            )}
            <Copies recipient={recipient} />
          </Card>
          <Card title="Trusted and blocked">
            <NewEntry recipient={recipient} />
            <DataTable
              rows={entries.toSorted((a, b) => b.since.localeCompare(a.since))}
              keyOf={({ sender }) => sender}
              empty="There are no entries."
              columns={{
                ...ENTRY,
                Action: ({ sender }) => (
                  <Action run={() => forget(sender)} done={`Removed ${partyInWords(sender)}.`}>
                    Remove
                  </Action>
                ),
              }}
            />
          </Card>
          {inherited.length > 0 && (
            <Card title="Also in force">
              <p class="muted">These count where no entry above decides.</p>
              <DataTable
                rows={inherited}
                keyOf={({ recipient, sender }) => `${recipient} ${sender}`}
                empty=""
                columns={{
                  ...ENTRY,
                  'Set for': ({ recipient }) => (
                    <a href={linkTo('senders', toType(recipient))}>
                      <bdi>{recipient}</bdi>
                    </a>
                  ),
                }}
              />
            </Card>
          )}
        </>
      )}
    </Loaded>
  )
}

type NewEntryFields = { kind: string; name: string; standing: 'listed' | 'blocked' }

function NewEntry({ recipient }: { recipient: string }): JSX.Element {
  function submit(event: TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault()
    const form = event.currentTarget
    const { kind, name, standing } = Object.fromEntries(new FormData(form, event.submitter)) as NewEntryFields
    const body = { recipient, [kind]: name, standing }
    const [verb, done] = standing === 'listed' ? ['Trust', 'Trusted'] : ['Block', 'Blocked']
    async function add(): Promise<string | undefined> {
      const { sender, overrides } = await call('POST /v1/trust', { body: { ...body, dryRun: true } })
      const party = partyInWords(sender).replace(/^@/, 'everyone at ')
      if (overrides && !confirm(`${verb} ${party}? This overrides ${overrides}.`)) return undefined
      await call('POST /v1/trust', { body })
      form.reset()
      return `${done} ${party}.`
    }
    void act(add, (news) => news)
  }
  return (
    <form class="field" onSubmit={submit}>
      <select name="kind" aria-label="What to add">
        {Object.entries(PARTY_KINDS).map(([kind, words]) => (
          <option key={kind} value={kind}>
            {words}
          </option>
        ))}
      </select>
      <input
        name="name"
        aria-label="Address or name"
        placeholder="Address or name"
        autocapitalize="none"
        spellcheck={false}
        required
      />
      <span class="buttons">
        <button type="submit" name="standing" value="listed" class="primary">
          Trust
        </button>
        <button type="submit" name="standing" value="blocked">
          Block
        </button>
      </span>
    </form>
  )
}
