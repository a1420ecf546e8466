import type { JSX } from 'preact'
import type { Seconds } from '../../../base/time.ts'
import { Address, CountTiles, Frame, Say, Time, type Visit } from '../../http/frame.tsx'
import { type Fate, MAX_FATES } from '../../mail/spool/fates.ts'
import { ByTicket, type Offer, Ways } from '../../postage/earning/ways.tsx'
import type { GuestBalance } from '../guests.ts'
import type { Balance } from '../wallet/holdings.ts'

// Nothing here knows whether a sender is blocked, so every sentence must be true either way.

/** What the holder of a link may see. */
export interface LinkAccount {
  readonly address: string
  /** One of our users has a wallet, and anyone else is a guest. */
  readonly wallet: Balance | null
  readonly guest: GuestBalance | null
  /** Their messages that wait for a payment. */
  readonly waiting: number
  /** Those of them that are not held, but have been delivered to Junk. */
  readonly junked: number
  readonly offersCaptchas: boolean
  readonly takesTickets: boolean
}

/** A message that no longer waits. One that is `leaving` has yet to be taken by the mail server. */
export interface Ended {
  readonly end: Fate['end'] | 'leaving'
  readonly arrived: Seconds
}

interface Props {
  readonly visit: Visit
  readonly offer: Offer
  readonly account: LinkAccount
  readonly ended: readonly Ended[]
  /** How many messages a guest's new bond pays for. */
  readonly perBond: number
  /** The first of the waiting messages' deadlines. */
  readonly deadline: Seconds | undefined
}

type GuestProps = Props & { readonly guest: GuestBalance }

/** The page behind a signed link: a user's wallet, or what an outside sender owes. */
export function AccountPage(props: Props): JSX.Element {
  const { wallet, guest, waiting } = props.account
  if (wallet) return <WalletPage {...props} wallet={wallet} />
  const Page = waiting > 0 ? WaitingPage : NothingWaitingPage
  return <Page {...props} guest={guest as GuestBalance} />
}

function WalletPage({ visit, offer, account, wallet }: Props & { wallet: Balance }): JSX.Element {
  const { address, waiting, offersCaptchas } = account
  const { free, inUse, revoked, expired } = wallet
  const counts = { 'pay-free': free, 'pay-in-use': inUse, 'pay-revoked': revoked, 'pay-expired': expired }
  return (
    <Frame visit={visit} title={visit.say('pay-wallet')}>
      <Lead visit={visit} id="pay-wallet-about" address={address} />
      <CountTiles visit={visit} of={counts} />
      {waiting > 0 && <p class="notice warn">{visit.say('pay-wallet-waiting', { count: waiting })}</p>}
      <Ways visit={visit} offer={offer} offersCaptchas={offersCaptchas} several="bond" />
    </Frame>
  )
}

function WaitingPage(props: GuestProps): JSX.Element {
  const { visit, offer, account, guest, perBond, deadline } = props
  const { address, waiting, junked, offersCaptchas, takesTickets } = account
  const where = junked === 0 ? 'held' : junked === waiting ? 'junked' : 'mixed'
  const title = visit.say(`pay-title-${where}`, { count: waiting })
  if (guest.room > 0) {
    return (
      <Frame visit={visit} title={title}>
        <Lead visit={visit} id="pay-enough" address={address} />
        <EndedMail {...props} />
        <GuestBonds {...props} />
      </Frame>
    )
  }
  const needed = Math.ceil(waiting / perBond)
  return (
    <Frame visit={visit} title={title}>
      <Lead visit={visit} id={where === 'junked' ? 'pay-ask-junked' : 'pay-ask-held'} address={address} />
      <EndedMail {...props} />
      <p class={needed > 1 ? 'notice warn' : undefined}>
        {visit.say('pay-limit', { count: perBond })} {visit.say('pay-needed', { count: needed })}{' '}
        {deadline !== undefined && (
          <Say visit={visit} id="pay-deadline" with={{ time: <Time visit={visit} at={deadline} /> }} />
        )}
      </p>
      <Ways
        visit={visit}
        offer={offer}
        offersCaptchas={offersCaptchas}
        {...(needed > 1 && { several: 'bond', needed })}
      />
      {takesTickets && <ByTicket visit={visit} action={`${offer.home}/ticket`} />}
      <GuestBonds {...props} />
    </Frame>
  )
}

function NothingWaitingPage(props: GuestProps): JSX.Element {
  const { visit, offer, account, guest, ended, perBond } = props
  const { address, offersCaptchas } = account
  const ways = (
    <>
      <p>{visit.say('pay-limit', { count: perBond })}</p>
      <Ways visit={visit} offer={offer} offersCaptchas={offersCaptchas} />
    </>
  )
  // With no trace of any mail, the link came in a refusal.
  if (ended.length === 0 && guest.room === 0) {
    return (
      <Frame visit={visit} title={visit.say('pay-title-refused', { site: visit.name })}>
        <Lead visit={visit} id="pay-ask-refused" address={address} />
        {ways}
        <GuestBonds {...props} />
      </Frame>
    )
  }
  const isAllWell = ended.length > 0 && ended.every(({ end }) => end === 'delivered' || end === 'leaving')
  return (
    <Frame visit={visit} title={visit.say('pay-title-nothing')}>
      <Lead visit={visit} id={isAllWell ? 'pay-nothing-needed' : 'pay-nothing-waits'} address={address} />
      <EndedMail {...props} />
      {guest.room > 0 && <p>{visit.say('pay-send-again')}</p>}
      <GuestBonds {...props} />
      {guest.room === 0 && (
        <details open={visit.typed !== undefined}>
          <summary>{visit.say('pay-later')}</summary>
          <div class="stack">
            <p>{visit.say('pay-later-about')}</p>
            {ways}
          </div>
        </details>
      )}
    </Frame>
  )
}

function Lead({ visit, id, address }: { visit: Visit; id: string; address: string }): JSX.Element {
  return (
    <p class="lead">
      <Say visit={visit} id={id} with={{ address: <Address of={address} />, site: visit.name }} />
    </p>
  )
}

/** One line for each end, with the latest mail first. */
function EndedMail({ visit, ended }: Props): JSX.Element | null {
  const latestFirst = ended.toSorted((a, b) => b.arrived - a.arrived)
  const ends = [...new Set(latestFirst.map(({ end }) => end))]
  if (ends.length === 0) return null
  return (
    <section class="card">
      <h2>{visit.say('pay-ended')}</h2>
      <ul class="rows">
        {ends.map((end) => {
          const all = latestFirst.filter((one) => one.end === end)
          const [count, time] = [all.length, <Time key={end} visit={visit} at={(all[0] as Ended).arrived} />]
          return (
            <li key={end}>
              <p>{visit.say(`pay-ended-${end}`, { count })}</p>
              <p class="muted">
                <Say visit={visit} id="pay-ended-arrived" with={{ count, time }} />
              </p>
            </li>
          )
        })}
      </ul>
      {ended.length >= MAX_FATES && <p class="muted">{visit.say('pay-ended-most', { count: MAX_FATES })}</p>}
    </section>
  )
}

function GuestBonds({ visit, guest: { bonds, revoked, room } }: GuestProps): JSX.Element | null {
  if (bonds + revoked === 0) return null
  const counts = { 'pay-bonds': bonds, 'pay-room': room, ...(revoked > 0 && { 'pay-revoked': revoked }) }
  return (
    <>
      <CountTiles visit={visit} of={counts} />
      <p class="muted">{visit.say('pay-bonds-about')}</p>
    </>
  )
}
