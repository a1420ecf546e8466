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
  /** Those of them that are not held, but have been delivered to Junk. */
  readonly junked: number
  readonly offersCaptchas: boolean
  readonly takesTickets: boolean
}

const ON_ITS_WAY = 'Whatever was held is on its way, and so is mail that waited in Junk.'

/** The page behind a signed link: a user's wallet, or what an outside sender owes. */
export function AccountPage(props: { visit: Visit; offer: Offer; account: LinkAccount }): JSX.Element {
  const { visit, offer, account } = props
  const { address, wallet, guest, waiting, junked, offersCaptchas } = account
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
            ? `${areWaiting(waiting, junked)} all the same, and paying again would not help. Look again ${junked > 0 ? 'later' : 'in a minute'}.`
            : `${ON_ITS_WAY} If a message was refused, send it again now.`}
        </p>
        <GuestBonds {...guest} />
      </Frame>
    )
  }
  // Under a toll one bond covers few messages, so the mail that it has just freed may have filled it.
  const isFilled = waiting === 0 && Boolean(guest?.bonds)
  const title =
    waiting > 0
      ? areWaiting(waiting, junked)
      : isFilled
        ? 'Nothing is waiting'
        : `Get a bond to write to ${visit.domain}`
  return (
    <Frame visit={visit} title={title}>
      {isFilled ? (
        <p class="lead">
          {ON_ITS_WAY} Your bonds cover no more mail from {who} for now. If a message was refused, or you want
          to send more, do one of the things below.
        </p>
      ) : junked > 0 && junked === waiting ? (
        <p class="lead">
          Mail from {who} reached {visit.domain}, but its spam filter was not sure of it. Do one of the things
          below, and it goes to the inbox. {junked > 1 && 'Several messages may need more than one bond. '}If
          you do nothing it stays in Junk, where its reader may not see it.
        </p>
      ) : (
        <p class="lead">
          To make spam expensive, {visit.domain} asks senders whom it does not know for a little effort. Do
          one of the things below, and mail from {who} will go through.{' '}
          {waiting > 1 && 'Several messages may need more than one bond.'}
          {junked > 0 && ' What is in Junk then goes to the inbox.'}
        </p>
      )}
      {waiting > 0 && Boolean(guest?.bonds) && (
        <p class="notice warn">
          The work that you have done earned a bond, and that has paid for other messages or recipients. The
          rest need another.
        </p>
      )}
      {guest && guest.bonds + guest.revoked > 0 && <GuestBonds {...guest} />}
      <Ways visit={visit} offer={offer} offersCaptchas={offersCaptchas} />
      {waiting > 0 && account.takesTickets && <ByTicket visit={visit} action={`${offer.home}/ticket`} />}
    </Frame>
  )
}

function areWaiting(count: number, junked = 0): string {
  const where = junked === 0 ? 'waiting' : junked === count ? 'in Junk' : 'held or in Junk'
  return count === 1 ? `Your message is ${where}` : `${count} of your messages are ${where}`
}

function Wallet({ free, inUse, revoked, expired }: Balance): JSX.Element {
  return <CountTiles of={{ Free: free, 'In use': inUse, Revoked: revoked, Expired: expired }} />
}

function GuestBonds({ bonds, revoked, room }: GuestBalance): JSX.Element {
  return (
    <CountTiles of={{ Bonds: bonds, 'Messages covered': room, ...(revoked > 0 && { Revoked: revoked }) }} />
  )
}
