import type { JSX } from 'preact'
import { Frame, Say, Time, type Visit } from '../../http/frame.tsx'
import { readable } from '../../http/site.ts'
import { Command, type Offer, Ways } from '../../postage/earning/ways.tsx'
import type { Earned, Errand } from './errands.ts'

// A subject is chosen by whoever makes the link, so no page shows it.

const siteOf = (url: string): string => readable(new URL(url).hostname)

export function EarningPage(props: {
  visit: Visit
  errand: Errand
  offer: Offer
  offersCaptchas: boolean
}): JSX.Element {
  const { visit, errand, offer, offersCaptchas } = props
  return (
    <Frame visit={visit} title={visit.say('tickets-title')}>
      <p class="lead">{visit.say('tickets-about')}</p>
      {offer.order || offersCaptchas ? (
        errand.back && <p>{visit.say('tickets-about-return', { site: siteOf(errand.back) })}</p>
      ) : (
        <p class="notice warn">{visit.say('tickets-none')}</p>
      )}
      <Ways visit={visit} offer={offer} offersCaptchas={offersCaptchas} />
    </Frame>
  )
}

/** The way back is a link, since the pages' policy lets no form end at another site. */
export function EarnedPage(props: { visit: Visit; errand: Errand; earned: Earned }): JSX.Element {
  const {
    visit,
    errand: { subject, back },
    earned: { ticket, expires },
  } = props
  const time = <Time visit={visit} at={Date.parse(expires) / 1000} />
  return (
    <Frame visit={visit} title={visit.say('tickets-earned')}>
      <section class="card">
        {back ? (
          <div class="row">
            <a class="button primary" href={withTicket(back, ticket, subject)}>
              {visit.say('tickets-return', { site: siteOf(back) })}
            </a>
          </div>
        ) : (
          <p>{visit.say('tickets-copy')}</p>
        )}
        <Command visit={visit} text={ticket} />
        <p class="muted">
          <Say visit={visit} id={subject ? 'tickets-bound' : 'tickets-unbound'} with={{ time }} />
        </p>
      </section>
    </Frame>
  )
}

function withTicket(page: string, ticket: string, subject: string | undefined): string {
  const url = new URL(page)
  url.searchParams.set('ticket', ticket)
  if (subject) url.searchParams.set('subject', subject)
  return url.href
}
