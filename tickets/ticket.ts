import { createHmac, createSecretKey, hash, type KeyObject, timingSafeEqual } from 'node:crypto'
import { Fault } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import { DAY, isoTime, type Seconds } from '../base/time.ts'

/** Keys, accounts and seals are 128 bits, written in lower-case hexadecimal. */
export const DIGITS = 32
export const HEX = `[0-9a-f]{${DIGITS}}`

/** A key is used as it is written: its digits are the bytes. One that is used often is worth preparing. */
export function prepareKey(key: string): KeyObject {
  return createSecretKey(key, 'utf8')
}

/** The first 128 bits of HMAC-SHA-256. */
export function mac(key: string | KeyObject, text: string): string {
  return createHmac('sha256', key).update(text).digest('hex').slice(0, DIGITS)
}

/** The first 128 bits of SHA-256. */
export function shortHash(text: string): string {
  return hash('sha256', text).slice(0, DIGITS)
}

export function isSame(shown: string, secret: string): boolean {
  const [a, b] = [Buffer.from(shown), Buffer.from(secret)]
  return a.length === b.length && timingSafeEqual(a, b)
}

/** What a ticket says, and so does the kit that becomes it. */
export interface Face {
  readonly issuer: string
  readonly serial: number
  readonly expires: Seconds
  /** Whom a refund credits. */
  readonly account: string
}

export interface Ticket extends Face {
  /** In its one spelling. */
  readonly text: string
  /** The issuer's seal, or in a bound ticket its hash. */
  readonly seal: string
  /** Ties the ticket to one subject. */
  readonly binding: string | undefined
}

/** A ticket as its holder keeps it. Both `ticket` and `key` are secrets until it is spent. */
export interface HeldTicket {
  readonly ticket: string
  /** The paper's K_T. Nobody else learns it without cancelling the ticket. */
  readonly key: string
  readonly expires: string
}

/** A ticket that is cancelled on its last day can still be refunded when its message has been read. */
export const REFUND_GRACE = 14 * DAY

export const FACE = `([a-z0-9_.-]{1,253}):(\\d{1,16}):(\\d{1,10}):(${HEX})`
const TICKET = new RegExp(`^ticket1:${FACE}:(${HEX})(?::(${HEX}))?$`)
const ACCOUNT = new RegExp(`^${HEX}$`)

export function isAccount(text: string): boolean {
  return ACCOUNT.test(text)
}

export function formatFace({ issuer, serial, expires, account }: Face): string {
  return `${issuer}:${serial}:${expires}:${account}`
}

/** Tickets and kits pass through mail and clipboards, so spaces, folds and letter case do not count. */
export function canonical(typed: string): string {
  return typed.replace(/\s+/g, '').toLowerCase()
}

export function parseTicket(typed: string): Ticket | Refusal {
  const match = TICKET.exec(typed) ?? TICKET.exec(canonical(typed))
  if (!match) return whyNotATicket(canonical(typed))
  const [text, issuer = '', serial, expires, account = '', seal = '', binding] = match
  // Two spellings of one number would be two names for one ticket.
  if (/^0./.test(serial ?? '') || expires?.startsWith('0')) return whyNotATicket(text)
  return { text, issuer, serial: Number(serial), expires: Number(expires), account, seal, binding }
}

function whyNotATicket(text: string): Refusal {
  const version = /^ticket(\d{1,9}):/.exec(text)?.[1]
  if (version !== undefined && version !== '1') {
    return new Refusal('unknown-version', `the ticket has version ${version}, and only version 1 is known`)
  }
  if (text.startsWith('kit1:')) return new Refusal('malformed', 'this is a kit: solve it to get its ticket')
  return new Refusal('malformed', 'a ticket reads ticket1:ISSUER:SERIAL:EXPIRY:ACCOUNT:SEAL')
}

/** How a subject is named to a ticket server, which has no need to read it. */
export function subjectHash(subject: string | Uint8Array): string {
  return hash('sha256', subject)
}

export function bindingOf(key: string, subjectHash: string): string {
  return mac(key, `poebond/1/ticket-binding\n${subjectHash}`)
}

/**
 * The ticket in a form that pays for this subject alone: a message, say, or a user name. It hides the seal,
 * so whoever copies it can neither unbind it nor spend it on anything else.
 */
export function bind({ ticket, key }: Omit<HeldTicket, 'expires'>, subject: string | Uint8Array): string {
  const parsed = parseTicket(ticket)
  if (parsed instanceof Refusal) throw new Fault('usage', `Cannot bind this: ${parsed.detail}.`)
  if (parsed.binding) throw new Fault('usage', 'This ticket is bound already.')
  const binding = bindingOf(canonical(key), subjectHash(subject))
  return `ticket1:${formatFace(parsed)}:${shortHash(parsed.seal)}:${binding}`
}

export function expired({ expires }: Face): Refusal {
  return new Refusal('expired', `the ticket expired at ${isoTime(expires)}`)
}
