import type { Refusal } from '../base/refusal.ts'
import { compact, type Field } from '../bonds/digest.ts'
import type { Hash } from '../bonds/hash.ts'
import { fold, whyUnreadable } from '../bonds/versioned-field.ts'
import { HEX, shortHash } from './ticket.ts'

export const TICKET_FIELD = 'POE-Ticket'
/** On one copy of a message, or in one payment for held mail. */
export const MAX_TICKETS = 50

/** A ticket as a message carries it, for one recipient. */
export interface Carried {
  readonly ticket: string
  /** Tells the recipient which ticket is theirs, without naming them. */
  readonly tag: string
}

const VALUE = new RegExp(`^v=1;r=(${HEX});t=([^;]{1,512})(?:;|$)`)

/** What a ticket is bound to when it pays for mail. */
export function mailSubject(recipient: string, digest: Hash): string {
  return `poebond/1/ticket-mail\n${recipient}\n${digest}`
}

function tagOf(ticket: string, recipient: string): string {
  return shortHash(`${ticket}\n${recipient}`)
}

export function isFor({ ticket, tag }: Carried, recipient: string): boolean {
  return tag === tagOf(ticket, recipient)
}

/** The field, folded with line feeds. */
export function ticketField(ticket: string, recipient: string): Field {
  return { name: TICKET_FIELD, value: `v=1; r=${tagOf(ticket, recipient)};\n\tt=${fold(ticket)}` }
}

export function parseTicketField(value: string): Carried | Refusal {
  const text = compact(value).toLowerCase()
  const [, tag, ticket] = VALUE.exec(text) ?? []
  return tag && ticket ? { ticket, tag } : whyUnreadable(TICKET_FIELD, text, 'r=TAG; t=TICKET')
}
