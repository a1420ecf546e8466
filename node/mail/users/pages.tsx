import type { ComponentChildren, JSX } from 'preact'
import { type Seconds, shortTime } from '../../../base/time.ts'
import { Address, Frame, type Visit } from '../../http/frame.tsx'
import { OPEN_MINUTES } from '../levels/levels.ts'
import { isTrusted, type TrustEntry } from '../trust/lists.ts'
import { notesOnEntry, PARTY_KINDS, partyInWords, splitParty } from '../trust/party.ts'
import { type HeldMessage, oneLine } from './held.ts'

/** What becomes of mail from senders whom the user does not know. */
const UNKNOWN_MAIL = {
  filtered: 'Mail from strangers goes where the spam filter puts it.',
  asked:
    'Mail from strangers goes where the spam filter puts it. If that is Junk, and the filter is not sure, its sender can move it to your inbox with a little work.',
  stopped: 'Mail from strangers does not reach your inbox until its sender has done a little work.',
  strict:
    "Your protection is strict. A stranger's mail waits on this page until they have done a little work. Newsletters, receipts and codes from senders whom you do not trust yet go to Junk. Replies to your own mail still arrive.",
}

export interface OwnProtection {
  readonly unknownMail: keyof typeof UNKNOWN_MAIL
  /** What the user can change to. */
  readonly choice: 'strict' | 'usual' | undefined
  readonly openUntil: Seconds | undefined
}

/** All that one user's page shows. */
interface OwnMail {
  readonly mailbox: string
  readonly search: string
  readonly held: { readonly shown: readonly HeldMessage[]; readonly count: number }
  readonly entries: readonly TrustEntry[]
  readonly protection: OwnProtection
  readonly unpaid: keyof typeof IF_UNPAID
  /** Absent if this node sends no mail. */
  readonly wantsSummary: boolean | undefined
}

const IF_UNPAID = { junk: 'delivered as junk', deliver: 'delivered anyway', discard: 'discarded' }
const MAX_ENTRIES_SHOWN = 100

export function AskForLinkPage({ visit }: { visit: Visit }): JSX.Element {
  return (
    <Frame visit={visit} title="Your held mail and senders">
      <p class="lead">
        See what is waiting for you, and choose whom you trust. The link to your page comes by mail.
      </p>
      <form method="post" action={`${visit.root}mail`} class="card">
        <div class="field">
          <label for="address">Your address</label>
          <input
            id="address"
            name="address"
            value={visit.typed?.address}
            placeholder={`you@${visit.domain}`}
            inputMode="email"
            autocomplete="email"
            autocapitalize="none"
            required
          />
          <button type="submit" class="primary">
            Send me a link
          </button>
        </div>
      </form>
    </Frame>
  )
}

export function OwnMailPage({ visit, own }: { visit: Visit; own: OwnMail }): JSX.Element {
  const { mailbox, search, held, entries, wantsSummary } = own
  const isLong = held.count > held.shown.length || entries.length > MAX_ENTRIES_SHOWN / 4
  return (
    <Frame visit={visit} title="Your held mail and senders">
      <p class="lead">
        This page is for <Address of={mailbox} />. Whoever has its link can use it, so keep that to yourself.
      </p>
      {(isLong || search) && (
        <form class="field">
          <label for="search">Show only senders with this in their address</label>
          <input id="search" name="q" type="search" value={search} autocapitalize="none" />
          <button type="submit">Find</button>
        </form>
      )}
      <section class="card">
        <h2>Waiting for you ({held.count})</h2>
        <p class="muted">
          {held.count > 0
            ? `These have paid no postage. If nobody acts, each is ${IF_UNPAID[own.unpaid]} when its time is up.`
            : 'Nothing is waiting.'}
        </p>
        <Rows more={held.count - held.shown.length}>
          {held.shown.map((one) => (
            <HeldRow key={one.id} waiting={one} />
          ))}
        </Rows>
      </section>
      <Protection {...own.protection} />
      <Entries
        title="Trusted"
        about="Their mail needs no postage, when it proves where it is from."
        entries={entries.filter(isTrusted)}
      />
      <Entries
        title="Blocked"
        about="Their mail is junk, and is not shown here while it waits."
        entries={entries.filter(({ standing }) => standing === 'blocked')}
      />
      <AddEntry typed={visit.typed} />
      {wantsSummary !== undefined && (
        <form method="post" class="card">
          <h2>Daily digest</h2>
          <p>
            {wantsSummary ? 'You are sent' : 'You can be sent'} a list of what is waiting, on each day that
            there is something new.
          </p>
          <div>
            <button type="submit" name="do" value={wantsSummary ? 'digest-off' : 'digest-on'}>
              {wantsSummary ? 'Stop the digest' : 'Send me the digest'}
            </button>
          </div>
        </form>
      )}
    </Frame>
  )
}

function Protection({ unknownMail, choice, openUntil }: OwnProtection): JSX.Element {
  const isClosed = unknownMail === 'strict' || unknownMail === 'stopped'
  return (
    <form method="post" class="card">
      <h2>Your protection</h2>
      <p>{UNKNOWN_MAIL[unknownMail]}</p>
      {openUntil && (
        <p class="caution">
          Your inbox is open until {shortTime(openUntil)}. Any mail that proves where it is from reaches it.
        </p>
      )}
      {isClosed && !openUntil && (
        <p class="muted">
          Do you expect a code or a link to sign in? Open your inbox first, then ask for it.
        </p>
      )}
      {choice === 'strict' && (
        <p class="muted">
          With strict protection, a stranger's mail waits on this page until they have done a little work.
          Newsletters, receipts and codes go to Junk until you trust their senders.
        </p>
      )}
      <div class="row">
        {isClosed && !openUntil && (
          <button type="submit" name="do" value="open" class="primary">
            Open my inbox for {OPEN_MINUTES.usual} minutes
          </button>
        )}
        {openUntil && (
          <button type="submit" name="do" value="close">
            Close my inbox
          </button>
        )}
        {choice && (
          <button type="submit" name="do" value={choice}>
            {choice === 'strict' ? 'Use strict protection' : 'Stop strict protection'}
          </button>
        )}
      </div>
    </form>
  )
}

function Rows({ more, children }: { more: number; children: ComponentChildren[] }): JSX.Element {
  return (
    <>
      {children.length > 0 && <ul class="rows">{children}</ul>}
      {more > 0 && <p class="muted">There are {more} more. Search above to find one.</p>}
    </>
  )
}

function HeldRow({ waiting }: { waiting: HeldMessage }): JSX.Element {
  const { id, sender, alias, list, isProven, subject, since, deadline } = waiting
  return (
    <li>
      <div id={`held-${id}`}>
        <p>
          <strong>
            <bdi>{subject}</bdi>
          </strong>
        </p>
        <p>
          From <bdi>{oneLine(sender ?? '(no sender)', 100)}</bdi>
          {list && (
            <>
              , by <bdi>{partyInWords(list)}</bdi>
            </>
          )}
          {alias && (
            <>
              , to <bdi>{oneLine(alias, 100)}</bdi>
            </>
          )}
        </p>
        {!isProven && (
          <p class="caution">
            {list
              ? 'The list is proven, but not the author.'
              : 'Nothing proves that it is really from this sender.'}
          </p>
        )}
        <p class="muted">
          Came {shortTime(since)}. Waits until {shortTime(deadline)}.
        </p>
      </div>
      <form method="post" class="row" aria-describedby={`held-${id}`}>
        <input type="hidden" name="id" value={id} />
        <button type="submit" name="do" value="release" class="primary">
          Release
        </button>
        {(list ?? sender) &&
          Object.entries({ allow: 'Trust', refuse: 'Block' }).map(([action, label]) => (
            <button key={action} type="submit" name="do" value={action}>
              {list ? `${label} the list` : label}
            </button>
          ))}
      </form>
    </li>
  )
}

type EntriesProps = { title: string; about: string; entries: readonly TrustEntry[] }

function Entries({ title, about, entries }: EntriesProps): JSX.Element {
  return (
    <section class="card">
      <h2>
        {title} ({entries.length})
      </h2>
      <p class="muted">{about}</p>
      <Rows more={entries.length - MAX_ENTRIES_SHOWN}>
        {entries
          .toSorted((a, b) => b.since - a.since)
          .slice(0, MAX_ENTRIES_SHOWN)
          .map(({ sender, standing }) => (
            <li key={sender} class="entry">
              <p>
                <bdi>{oneLine(splitParty(sender).name, 300)}</bdi>{' '}
                <span class="muted">{notesOnEntry(sender, standing)}</span>
              </p>
              <form method="post">
                <input type="hidden" name="party" value={sender} />
                <button type="submit" name="do" value="forget" aria-label={`Remove ${partyInWords(sender)}`}>
                  Remove
                </button>
              </form>
            </li>
          ))}
      </Rows>
    </section>
  )
}

function AddEntry({ typed }: Pick<Visit, 'typed'>): JSX.Element {
  return (
    <form method="post" class="card">
      <h2>Add to your lists</h2>
      <div class="field">
        <label for="kind">What to add</label>
        <select id="kind" name="kind">
          {Object.entries(PARTY_KINDS).map(([kind, words]) => (
            <option key={kind} value={kind} selected={kind === typed?.kind}>
              {words}
            </option>
          ))}
        </select>
      </div>
      <div class="field">
        <label for="name">Its name</label>
        <input id="name" name="name" value={typed?.name} autocapitalize="none" spellcheck={false} required />
        <button type="submit" name="do" value="trust" class="primary">
          Add as trusted
        </button>
        <button type="submit" name="do" value="block">
          Add as blocked
        </button>
      </div>
    </form>
  )
}
