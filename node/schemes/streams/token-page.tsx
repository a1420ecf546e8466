import type { JSX } from 'preact'
import { Address, CountTiles, Frame, type Visit } from '../../http/frame.tsx'
import { type Offer, Ways } from '../../postage/earning/ways.tsx'
import type { AccountSummary } from './figures.ts'

export interface TokenAccount extends AccountSummary {
  /** The same as `account`, under the name that the page for bonds uses. */
  readonly address: string
  readonly offersCaptchas: boolean
}

/** Where a user whose mail was refused for want of a token earns one. */
export function TokensPage(props: { visit: Visit; offer: Offer; account: TokenAccount }): JSX.Element {
  const { visit, offer, account } = props
  const { address, tokens, owed, sentToday, terms, offersCaptchas } = account
  return (
    <Frame visit={visit} title="Your tokens for sending">
      <p class="lead">
        To keep spammers away, {visit.domain} asks for a token now and then. Each lets{' '}
        <Address of={address} /> write to about {terms.every.toLocaleString('en')} more recipients. If a
        message was refused, earn what the refusal asked for, and send it again.
      </p>
      <CountTiles
        of={{
          Tokens: tokens,
          'Recipients in 24 hours': Math.ceil(sentToday),
        }}
      />
      {owed > 0 && (
        <p class="notice warn">
          Your mail was reported as spam, so your next {owed === 1 ? 'token goes' : `${owed} tokens go`} to
          pay a fine.
        </p>
      )}
      <Ways visit={visit} offer={offer} offersCaptchas={offersCaptchas} several="token" />
    </Frame>
  )
}
