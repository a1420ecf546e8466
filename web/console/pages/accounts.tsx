import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import { sentence } from '../../../base/words.ts'
import type { AnswerOf } from '../../../node/api.ts'
import {
  copiesInWords,
  DEFAULT_SINCE,
  sentInWords,
  unfrozenInWords,
  WHILE_DOWN,
} from '../../../node/mail/accounts/words.ts'
import { partyInWords } from '../../../node/mail/trust/party.ts'
import { call, useRoute } from '../api.ts'
import { useNode } from '../node.ts'
import { Action, act } from '../parts/action.tsx'
import { Ask } from '../parts/ask.tsx'
import { Card, Heading, Loaded } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { counted, Time } from '../parts/words.tsx'
import { linkTo, withDomain } from '../place.ts'

export function AccountsPage({ about }: { about: string }): JSX.Element {
  const { domain } = useNode().status
  return (
    <>
      <Heading title="Accounts">Freeze a stolen account, and export or erase what is kept of a user.</Heading>
      <div class="card">
        <Ask
          label="Address"
          button="Show"
          initial={about}
          example={`alice@${domain}`}
          onAnswer={(given) => location.assign(linkTo('accounts', withDomain(given, domain)))}
        />
      </div>
      {about && <Freezing key={`freeze ${about}`} address={about} />}
      <FrozenAccounts />
      {about && <UserData key={`data ${about}`} address={about} />}
    </>
  )
}

function Freezing({ address }: { address: string }): JSX.Element {
  const [shown, setShown] = useState<AnswerOf<'POST /v1/users/freeze'>>()
  async function freeze(since: string, dryRun: boolean): Promise<void> {
    const body = { address, since, dryRun, offset: -new Date().getTimezoneOffset() }
    // A plan for another time must not stay beside an error.
    if (dryRun) setShown(undefined)
    setShown(await call('POST /v1/users/freeze', { body }))
  }
  return (
    <Card
      title={
        <>
          Freeze <bdi>{address}</bdi>
        </>
      }
    >
      <p class="muted">
        A frozen account sends nothing, and still receives mail. Whom it came to trust since the theft is
        forgotten.
      </p>
      <Ask
        label="Stolen since: a date, a time, or a span such as 2h or 3d"
        button="Preview"
        initial={DEFAULT_SINCE}
        onAnswer={(since) => void act(() => freeze(since, true))}
        onEdit={() => setShown(undefined)}
      />
      {shown && (
        <>
          <h3>
            {shown.dryRun ? 'It will forget' : 'It has forgotten'} {counted(shown.forgotten.length, 'sender')}
            , trusted since <Time at={shown.since} inFull />
          </h3>
          <DataTable
            rows={shown.forgotten}
            keyOf={({ recipient, sender }) => `${recipient} ${sender}`}
            first={10}
            empty="Nobody came to be trusted in that time."
            columns={{
              Sender: ({ sender, isBlockedAgain }) => (
                <>
                  <bdi>{partyInWords(sender)}</bdi>{' '}
                  {isBlockedAgain && <span class="muted">blocked again</span>}
                </>
              ),
              'Trusted by': ({ recipient }) => <bdi>{recipient}</bdi>,
              Since: ({ since }) => <Time at={since} />,
            }}
          />
          {[
            sentInWords(shown.sent),
            ...shown.logins.map((login) => `The freeze covers its login, ${login}.`),
            ...shown.otherLogins.map(
              (login) => `The login ${login} shares this address, and can still send under others.`,
            ),
            ...shown.undone.map((what) => `${what} ${shown.dryRun ? 'will be' : 'was'} undone.`),
            ...(shown.waiting > 0
              ? [`Of its mail, the spool has ${copiesInWords(shown.waiting)}. A freeze keeps that there.`]
              : []),
          ].map((line) => (
            <p key={line}>{line}</p>
          ))}
          {shown.dryRun ? (
            <p>
              <Action primary run={() => freeze(shown.since, false)} done={`${shown.address} is frozen.`}>
                Freeze
              </Action>
            </p>
          ) : (
            <p class="notice">
              Before you unfreeze it, change its password, and look for its mail in the mail server's queue.{' '}
              {WHILE_DOWN}
            </p>
          )}
        </>
      )}
    </Card>
  )
}

function FrozenAccounts(): JSX.Element {
  const [news, setNews] = useState<string>()
  const unfreeze = async (address: string, drop: boolean): Promise<void> =>
    setNews(unfrozenInWords(await call('POST /v1/users/unfreeze', { body: { address, drop } })))
  return (
    <Card title="Frozen accounts">
      <Loaded answer={useRoute('GET /v1/users/frozen')}>
        {({ accounts }) => (
          <DataTable
            rows={accounts}
            keyOf={({ address }) => address}
            empty="No account is frozen."
            columns={{
              Account: ({ address }) => (
                <a href={linkTo('accounts', address)}>
                  <bdi>{address}</bdi>
                </a>
              ),
              Frozen: ({ at }) => <Time at={at} />,
              'Stolen since': ({ since }) => <Time at={since} />,
              Action: ({ address }) => (
                <div class="row">
                  <Action
                    run={() => unfreeze(address, false)}
                    ask={`Has the password of ${address} been changed? Any of its mail that waits in the spool will leave.`}
                  >
                    Unfreeze
                  </Action>
                  <Action
                    run={() => unfreeze(address, true)}
                    ask={`Has the password of ${address} been changed? What it has put in the spool since the theft will be deleted.`}
                  >
                    Unfreeze, and drop its mail
                  </Action>
                </div>
              ),
            }}
          />
        )}
      </Loaded>
      <p role="status">{news && <bdi>The last change: {news}</bdi>}</p>
    </Card>
  )
}

async function download(address: string): Promise<void> {
  const all = await call('GET /v1/users/export', { query: { address } })
  const href = URL.createObjectURL(new Blob([JSON.stringify(all, null, 2)], { type: 'application/json' }))
  Object.assign(document.createElement('a'), { href, download: `${all.address}.json` }).click()
  URL.revokeObjectURL(href)
}

function UserData({ address }: { address: string }): JSX.Element {
  const [shown, setShown] = useState<AnswerOf<'POST /v1/users/erase'>>()
  const erase = async (confirm: boolean): Promise<void> =>
    setShown(await call('POST /v1/users/erase', { body: { address, confirm } }))
  return (
    <Card
      title={
        <>
          Data of <bdi>{address}</bdi>
        </>
      }
      tools={
        <>
          <Action run={() => download(address)}>Export</Action>
          <Action run={() => erase(false)}>Erase…</Action>
        </>
      }
    >
      <p class="muted">
        Both search the whole store. If that takes too long for this page, use <code>poebond user</code>.
      </p>
      {shown && (
        <>
          <h3>{shown.dryRun ? 'It will erase' : 'Erased'}</h3>
          <DataTable
            rows={shown.erased}
            keyOf={({ what }) => what}
            empty="There is nothing to erase."
            columns={{ What: ({ what }) => what, Records: ({ count }) => count }}
          />
          <h3>{shown.dryRun ? 'It will keep' : 'Kept'}</h3>
          <DataTable
            rows={shown.kept}
            keyOf={({ what }) => what}
            empty="Nothing has to be kept."
            columns={{
              What: ({ what, count }) => (count === null ? what : `${what} (${count})`),
              Why: ({ why }) => sentence(why),
              'At the latest until': ({ until }) => (until ? <Time at={until} /> : 'no set end'),
            }}
          />
          <ul>
            {shown.warnings.map((warning) => (
              <li key={warning}>{warning}</li>
            ))}
          </ul>
          {shown.dryRun && (
            <p>
              <Action
                primary
                run={() => erase(true)}
                ask={`Erase ${shown.address}? This cannot be undone.`}
                done={`${shown.address} is erased.`}
              >
                Erase for good
              </Action>
            </p>
          )}
        </>
      )}
    </Card>
  )
}
