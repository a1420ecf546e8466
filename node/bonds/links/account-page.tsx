import type { JSX } from 'preact'
import { Address, CountTiles, Frame, type Visit } from '../../http/frame.tsx'
import { ByTicket, type Offer, Ways } from '../../postage/earning/ways.tsx'
import type { GuestBalance } from '../guests.ts'
import type { Balance } from '../wallet/holdings.ts'

/** What the holder of a link may see. */
export interface LinkAccount {
  readonly address: string
  /** One of our users has a wallet, and anyone else is a guest. */
  readonly wallet: Balance | null
  readonly guest: GuestBalance | null
  /** Their messages that a payment would free. */
  readonly waiting: number
  readonly offersCaptchas: boolean
  readonly takesTickets: boolean
}

/** The page behind a signed link: a user's wallet, or what an outside sender owes. */
export function AccountPage(props: { visit: Visit; offer: Offer; account: LinkAccount }): JSX.Element {
  const { visit, offer, account } = props
  const { address, wallet, guest, waiting, offersCaptchas } = account
  const who = <Address of={address} />
  if (wallet) {
    return (
      <Frame visit={visit} title="Your wallet">
        <p class="lead">
          Each message from {who} puts one bond at risk for each recipient. It comes back after two business
          days, unless the recipient calls the message spam.
        </p>
        <Wallet {...wallet} />
        {waiting > 0 && <p class="notice warn">{areWaiting(waiting)} for a free bond.</p>}
        <Ways visit={visit} offer={offer} offersCaptchas={offersCaptchas} several="bond" />
      </Frame>
    )
  }
  if (guest?.room) {
    return (
      <Frame visit={visit} title={waiting > 0 ? 'You have paid enough' : 'Nothing is waiting'}>
        <p class="lead">
          Mail from {who} to {visit.domain} is covered, unless a recipient calls it spam.{' '}
          {waiting > 0
            ? `${areWaiting(waiting)} all the same, and paying again would not help. Look again in a minute.`
            : 'Whatever was held is on its way. If a message was refused, send it again now.'}
        </p>
        <GuestBonds {...guest} />
      </Frame>
    )
  }
  return (
    <Frame visit={visit} title={waiting > 0 ? areWaiting(waiting) : `Get a bond to write to ${visit.domain}`}>
      <p class="lead">
        To make spam expensive, {visit.domain} asks senders whom it does not know for a little effort. Do one
        of the things below, and mail from {who} will go through{waiting > 0 && ', now and later'}.
      </p>
      {guest && guest.bonds + guest.revoked > 0 && <GuestBonds {...guest} />}
      <Ways visit={visit} offer={offer} offersCaptchas={offersCaptchas} />
      {waiting > 0 && account.takesTickets && <ByTicket visit={visit} action={`${offer.home}/ticket`} />}
    </Frame>
  )
}

function areWaiting(count: number): string {
  return count === 1 ? 'Your message is waiting' : `${count} of your messages are waiting`
}

function Wallet({ free, inUse, revoked, expired }: Balance): JSX.Element {
  return <CountTiles of={{ Free: free, 'In use': inUse, Revoked: revoked, Expired: expired }} />
}

function GuestBonds({ bonds, revoked, room }: GuestBalance): JSX.Element {
  return (
    <CountTiles of={{ Bonds: bonds, 'Messages covered': room, ...(revoked > 0 && { Revoked: revoked }) }} />
  )
}
