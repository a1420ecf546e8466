import type { ComponentChildren, JSX } from 'preact'
import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { Address, Frame, Say, Time, type Visit } from '../../http/frame.tsx'
import type { Draw } from '../../http/pages.tsx'
import { readable } from '../../http/site.ts'
import { OPEN_MINUTES } from '../levels/levels.ts'
import type { MailConfig } from '../settings.ts'
import type { TrustStanding } from '../trust/lists.ts'
import { BOUND_TO, PARTY_KINDS, splitParty } from '../trust/party.ts'
import type { Done } from './actions.ts'
import { type Held, type HeldMessage, matches, newestFirst, type Position } from './held.ts'
import { shownName } from './stranger-text.ts'

export interface OwnProtection {
  /** What becomes of mail from senders whom the user does not know. */
  readonly unknownMail: 'filtered' | 'asked' | 'stopped' | 'strict'
  /** What the user can change to. */
  readonly choice: 'strict' | 'usual' | undefined
  readonly openUntil: Seconds | undefined
}

/** `unproven` blocks only the mail that does not prove its sender. */
type Entry = {
  readonly sender: string
  readonly since: Seconds
  readonly standing: TrustStanding | 'unproven'
}

/** All that one user's page shows. */
interface OwnMail {
  readonly mailbox: string
  readonly search: string
  readonly held: Held
  readonly trusted: readonly Entry[]
  readonly blocked: readonly Entry[]
  readonly hasDomainEntries: boolean
  readonly protection: OwnProtection
  readonly schemeCards: readonly Draw[]
  readonly unpaid: MailConfig['policy']['unpaid']
  /** Absent if this node sends no mail. */
  readonly wantsSummary: boolean | undefined
  readonly done: Done | undefined
  /** The card whose form was just sent. */
  readonly newsIn: string | undefined
}

/** `news` is what came of this card's form. */
type CardProps = { visit: Visit; own: OwnMail; news: JSX.Element | undefined }

/** The cards in their order, by the names that `CARD_OF` gives them. */
const CARDS: Record<string, (props: CardProps) => JSX.Element | null> = {
  held: Waiting,
  protection: Protection,
  schemes: ({ visit, own, news }) => (
    <>
      {news}
      {own.schemeCards.map((draw) => draw(visit))}
    </>
  ),
  trusted: (props) => <Entries {...props} list="trusted" />,
  blocked: (props) => <Entries {...props} list="blocked" />,
  add: AddEntry,
  digest: Digest,
}

/** The id of what a form has led to. The browser goes there, so the reader keeps their place without a script. */
export const NEWS = 'news'
const TO_NEWS = { method: 'post', action: `#${NEWS}` } as const

const MAX_ENTRIES_SHOWN = 100

export function AskForLinkPage({ visit }: { visit: Visit }): JSX.Element {
  const { say } = visit
  return (
    <Frame visit={visit} title={say('users-title')}>
      <p class="lead">{say('users-ask-lead')}</p>
      <form method="post" action={`${visit.root}mail`} class="card">
        <div class="field">
          <label for="address">{say('users-ask-address')}</label>
          <input
            id="address"
            name="address"
            value={visit.typed?.address}
            placeholder={say('users-ask-example', { domain: readable(visit.domain) })}
            inputMode="email"
            autocomplete="email"
            autocapitalize="none"
            required
          />
          <button type="submit" class="primary">
            {say('users-ask-send')}
          </button>
        </div>
      </form>
    </Frame>
  )
}

export function OwnMailPage({ visit, own }: { visit: Visit; own: OwnMail }): JSX.Element {
  const { mailbox, search, held, trusted, blocked, done, newsIn } = own
  const isLong = held.count > held.shown.length || trusted.length + blocked.length > MAX_ENTRIES_SHOWN / 4
  const news = <News visit={visit} done={done} />
  return (
    <Frame visit={{ ...visit, news: newsIn ? undefined : visit.news }} title={visit.say('users-title')}>
      <p class="lead">
        <Say visit={visit} id="users-lead" with={{ address: <Address of={mailbox} /> }} />
      </p>
      {(isLong || search) && (
        <form class="field" action="?">
          <label for="search">{visit.say('users-search')}</label>
          <input id="search" name="q" type="search" value={search} autocapitalize="none" />
          <button type="submit">{visit.say('users-find')}</button>
          {search && <a href="?">{visit.say('users-show-all')}</a>}
        </form>
      )}
      {Object.entries(CARDS).map(([name, Card]) => (
        <Card key={name} visit={visit} own={own} news={name === newsIn ? news : undefined} />
      ))}
    </Frame>
  )
}

function News({ visit, done }: { visit: Visit; done: Done | undefined }): JSX.Element {
  const { message, action, sentences = [] } = done ?? {}
  const subject = <bdi>{message?.subject || visit.say('users-no-subject')}</bdi>
  const domain = action === 'allow' && message?.domain?.slice(1)
  return (
    <div id={NEWS} class={`notice stack ${done ? 'good' : 'bad'}`} tabIndex={-1}>
      <p role="alert">
        {visit.news?.text}
        {sentences.map(([id, party = '']) => (
          <>
            <Say
              visit={visit}
              id={id}
              with={{ subject, name: <Name visit={visit} of={party} />, minutes: OPEN_MINUTES.usual }}
            />{' '}
          </>
        ))}
      </p>
      {domain && (
        <form {...TO_NEWS} class="stack">
          <p>
            <Say visit={visit} id="users-offer-domain" with={{ name: <Name visit={visit} of={domain} /> }} />
          </p>
          <input type="hidden" name="id" value={message?.id} />
          <div>
            <Do action="allow-domain">{visit.say('users-allow-domain')}</Do>
          </div>
        </form>
      )}
    </div>
  )
}

function nameOf({ say }: Visit, party: string): string {
  const { kind, name } = splitParty(party)
  const [list = '', sender] = kind === 'list' ? name.split(BOUND_TO) : []
  if (!sender) return shownName(party)
  return say('users-bound-list', { list: shownName(list), sender: shownName(sender.replace('=', '@')) })
}

function Name({ visit, of }: { visit: Visit; of: string }): JSX.Element {
  return <bdi>{nameOf(visit, of)}</bdi>
}

function Do({
  action,
  ...rest
}: {
  action: string
  class?: string
  'aria-label'?: string
  children: string
}): JSX.Element {
  return <button type="submit" name="do" value={action} {...rest} />
}

function Waiting(props: CardProps): JSX.Element {
  const { visit, own } = props
  const { say } = visit
  const { count, found, shown } = own.held
  return (
    <section class="card">
      <h2>{say('users-waiting', { count })}</h2>
      <p class="muted">{say(count > 0 ? `users-waiting-${own.unpaid}` : 'users-nothing')}</p>
      {shown.length > 0 && (
        <dl class="choices">
          {['release', 'allow', 'refuse'].map((action) => (
            <div key={action}>
              <dt>{say(`users-${action}`)}</dt>
              <dd>{say(`users-${action}-means`)}</dd>
            </div>
          ))}
        </dl>
      )}
      <Rows
        {...props}
        of={shown}
        all={count}
        found={found}
        draw={(one) => <HeldRow visit={visit} waiting={one} />}
      />
    </section>
  )
}

type RowsProps<T> = CardProps & {
  of: readonly T[]
  all: number
  found: number
  draw(one: T): ComponentChildren
}

/** The news takes the place of the row that it is about. */
function Rows<T extends Position>({ visit, own, news, of, all, found, draw }: RowsProps<T>): JSX.Element {
  const position = own.done?.position
  const rows = of.map(draw)
  if (news)
    rows.splice(position ? of.filter((one) => newestFirst(one, position) < 0).length : 0, 0, <li>{news}</li>)
  return (
    <>
      {own.search && all > 0 && <p>{visit.say('users-found', { count: found })}</p>}
      {rows.length > 0 && <ul class="rows">{rows}</ul>}
      {found > of.length && <p class="muted">{visit.say('users-more', { count: found - of.length })}</p>}
    </>
  )
}

function HeldRow({ visit, waiting }: { visit: Visit; waiting: HeldMessage }): JSX.Element {
  const { id, sender, alias, list, isProven, subject, since, deadline } = waiting
  const { say } = visit
  const names = Object.entries({ sender: sender ?? say('users-no-sender'), list, alias }).map(
    ([name, party]) => [name, <Name key={name} visit={visit} of={party ?? ''} />],
  )
  const times = { since: <Time visit={visit} at={since} />, until: <Time visit={visit} at={deadline} /> }
  return (
    <li>
      <div id={`held-${id}`}>
        <p>
          <strong>
            <bdi>{subject || say('users-no-subject')}</bdi>
          </strong>
        </p>
        <p>
          <Say
            visit={visit}
            id={`users-from${list ? '-list' : ''}${alias ? '-alias' : ''}`}
            with={Object.fromEntries(names)}
          />
        </p>
        {!isProven && <p class="caution">{say(list ? 'users-unproven-author' : 'users-unproven')}</p>}
        <p class="muted">
          <Say visit={visit} id="users-times" with={times} />
        </p>
      </div>
      <form {...TO_NEWS} class="row" aria-describedby={`held-${id}`}>
        <input type="hidden" name="id" value={id} />
        <Do action="release" class="primary">
          {say('users-release')}
        </Do>
        {(list ?? sender) &&
          ['allow', 'refuse'].map((action) => (
            <Do key={action} action={action}>
              {say(`users-${action}${list ? '-list' : ''}`)}
            </Do>
          ))}
      </form>
    </li>
  )
}

function Protection({ visit, own, news }: CardProps): JSX.Element {
  const { unknownMail, choice, openUntil } = own.protection
  const { say } = visit
  const canOpen = (unknownMail === 'strict' || unknownMail === 'stopped') && !openUntil
  return (
    <form {...TO_NEWS} class="card">
      <h2>{say('users-protection')}</h2>
      {news}
      <p>{say(`users-protection-${unknownMail}`)}</p>
      {openUntil && (
        <p class="caution">
          <Say visit={visit} id="users-open-until" with={{ time: <Time visit={visit} at={openUntil} /> }} />
        </p>
      )}
      {canOpen && <p class="muted">{say('users-open-about')}</p>}
      {choice === 'strict' && <p class="muted">{say('users-strict-about')}</p>}
      <div class="row">
        {canOpen && (
          <Do action="open" class="primary">
            {say('users-open', { minutes: OPEN_MINUTES.usual })}
          </Do>
        )}
        {openUntil && <Do action="close">{say('users-close')}</Do>}
        {choice && <Do action={choice}>{say(`users-${choice}`)}</Do>}
      </div>
    </form>
  )
}

function Entries(props: CardProps & { list: 'trusted' | 'blocked' }): JSX.Element {
  const { visit, own, list } = props
  const count = own[list].length
  const found = own[list]
    .filter(({ sender }) => matches(sender, own.search))
    .map((entry) => ({ ...entry, id: entry.sender }))
    .sort(newestFirst)
  return (
    <section class="card">
      <h2>{visit.say(`users-${list}`, { count })}</h2>
      <p class="muted">{visit.say(`users-${list}-about`)}</p>
      {list === 'blocked' && own.hasDomainEntries && (
        <p>{visit.say('users-domain-entries', { domain: readable(domainOf(own.mailbox)) })}</p>
      )}
      <Rows
        {...props}
        of={found.slice(0, MAX_ENTRIES_SHOWN)}
        all={count}
        found={found.length}
        draw={(entry) => <EntryRow visit={visit} entry={entry} />}
      />
    </section>
  )
}

function EntryRow({ visit, entry: { sender, standing } }: { visit: Visit; entry: Entry }): JSX.Element {
  const { say } = visit
  const kind = sender.startsWith('@') ? 'domain' : splitParty(sender).kind
  const notes = [kind, standing].map((one) => `users-note-${one}`).filter(visit.has)
  const action = standing === 'unproven' ? 'unblock-unproven' : standing === 'blocked' ? 'unblock' : 'forget'
  return (
    <li class="entry">
      <p>
        <Name visit={visit} of={sender} /> <span class="muted">{notes.map((id) => say(id)).join(', ')}</span>
      </p>
      <form {...TO_NEWS}>
        <input type="hidden" name="party" value={sender} />
        <Do action={action} aria-label={say('users-remove-named', { name: nameOf(visit, sender) })}>
          {say('users-remove')}
        </Do>
      </form>
    </li>
  )
}

function AddEntry({ visit: { say, typed }, news }: CardProps): JSX.Element {
  return (
    <form {...TO_NEWS} class="card">
      <h2>{say('users-add')}</h2>
      {news}
      <div class="field">
        <label for="kind">{say('users-add-kind')}</label>
        <select id="kind" name="kind">
          {Object.keys(PARTY_KINDS).map((kind) => (
            <option key={kind} value={kind} selected={kind === typed?.kind}>
              {say(`users-kind-${kind}`)}
            </option>
          ))}
        </select>
      </div>
      <div class="field">
        <label for="name">{say('users-add-name')}</label>
        <input id="name" name="name" value={typed?.name} autocapitalize="none" spellcheck={false} required />
        <Do action="trust" class="primary">
          {say('users-add-trusted')}
        </Do>
        <Do action="block">{say('users-add-blocked')}</Do>
      </div>
    </form>
  )
}

function Digest({ visit: { say }, own: { wantsSummary }, news }: CardProps): JSX.Element | null {
  if (wantsSummary === undefined) return null
  const action = wantsSummary ? 'digest-off' : 'digest-on'
  return (
    <form {...TO_NEWS} class="card">
      <h2>{say('users-digest')}</h2>
      {news}
      <p>{say(wantsSummary ? 'users-digest-is-on' : 'users-digest-is-off')}</p>
      <div>
        <Do action={action}>{say(`users-${action}`)}</Do>
      </div>
    </form>
  )
}
