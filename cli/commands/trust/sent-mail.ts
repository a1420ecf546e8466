import { addressParser } from 'postal-mime'
import { FIELD_START, fieldsIn } from '../../../base/header.ts'
import { Refusal } from '../../../base/refusal.ts'
import { MBOX_SEPARATOR } from '../../../base/saved-mail.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import { isAutomatic, subjectOf } from '../../../node/message/fields.ts'
import { Message } from '../../../node/message/message.ts'
import { isSentFolder } from './folder-names.ts'
import {
  type ExportReader,
  type Found,
  type Importing,
  isImported,
  type MailFolder,
  PASSED_OVER,
} from './reader.ts'

const MAX_HEADER_CHARACTERS = 256 * 1024
/** Dovecot and Cyrus begin the Message-ID of what a Sieve script sends in this way. */
const SIEVE_ID = /^\s*<?(?:dovecot|cmu)-(?:sieve-|\d+-\d+-)/i
/** A mail program's own rule sets no field that says so. */
const AUTO_SUBJECT =
  /^(?:auto(?:matic)?[ -]?(?:reply|response)\b|(?:auto|out of (?:the )?office(?: \w+)?|automatische antwort|réponse automatique|respuesta automática) ?:)/i
const DELIVERY_FIELDS = ['Delivered-To', 'X-Original-To', 'Envelope-To', 'Resent-From']

/** Anyone can make a program answer them, so the node learns nothing from its mail. */
export function isFromProgram(fields: readonly Field[], returnPath?: string): boolean {
  const message = new Message({ recipients: [], returnPath }, { fields, digest: '' })
  return (
    isAutomatic(message) ||
    message.hasField('Return-Path', /^\s*<>/) ||
    message.hasField('Message-ID', SIEVE_ID) ||
    AUTO_SUBJECT.test(subjectOf(message) ?? '')
  )
}

/** One message, or an mbox of them. Only headers are read. */
export const readSentMail: ExportReader = async function* (lines, path, importing) {
  let header: string[] | undefined = []
  let [number, start, size, isMbox, isSure, isInBody] = [0, 1, 0, false, true, false]
  /** Where there is a Content-Length, a separator that a stranger wrote in the body may not have been quoted. */
  let bodyLeft = 0
  function* finish(): Generator<Found> {
    const [text, place] = [header?.join('\n'), `${path}:${start}`]
    if (!text || !(isSure || (/^from:/im.test(text) && /^(?:date|message-id):/im.test(text)))) return
    if (isInBody)
      return yield { place, problem: 'by Content-Length, it is in the body of the message before' }
    bodyLeft = Number(/^content-length: *(\d+)$/im.exec(text)?.[1] ?? 0)
    yield* foundInHeader(text, place, importing)
  }
  for await (const line of lines) {
    number++
    const isFirst = size === 0 && !isMbox
    const isSeparator = MBOX_SEPARATOR.test(line)
    // A separator of an unknown form is told from a sentence by the header that follows it.
    if (
      isSeparator ||
      ((isFirst || !header || !isSure) && line.startsWith('From ') && !FIELD_START.test(line))
    ) {
      yield* finish()
      ;[header, start, size, isMbox, isSure, isInBody] = [
        [],
        number,
        0,
        true,
        isSeparator || isFirst,
        bodyLeft > 0,
      ]
    } else if (header && line.trim() !== '') {
      size += line.length
      // Some programs save a continuation without its indent.
      if (size <= MAX_HEADER_CHARACTERS) header.push(FIELD_START.test(line) ? line : ` ${line.trimStart()}`)
    } else if (header?.length) {
      bodyLeft--
      yield* finish()
      if (!isMbox) return
      header = undefined
      continue
    }
    if (bodyLeft > 0) bodyLeft -= Buffer.byteLength(line.replaceAll('\ufffd', '?')) + 1
  }
  yield* finish()
}

export function* foundInHeader(
  header: string,
  place: string,
  importing: Importing & MailFolder,
): Generator<Found> {
  const fields = [...fieldsIn(header)]
  const message = new Message({ recipients: [] }, { fields, digest: '' })
  // A message with X-IMAP is a server's own record.
  if (isFromProgram(fields) || message.hasField('X-IMAP')) return yield { passedOver: PASSED_OVER.automatic }
  if (wasReceived(message, fields, importing.isSent))
    return yield { place, problem: 'this message was received, and not sent' }
  const { owner, login } = importing
  const user = authorOf(message, importing)
  if (typeof user !== 'string') return yield { place, problem: user.detail }
  if (!isImported(importing, user))
    return yield login || owner?.startsWith('@')
      ? { passedOver: PASSED_OVER.notFor }
      : { place, problem: `it is from ${user}, and not from ${owner}` }
  const named = addressesUnder(message, 'To', 'Cc', 'Bcc')
  if (named.length === 0) yield { place, problem: 'the message names no recipient' }
  for (const correspondent of named) yield { place, user, correspondent }
}

/** A stranger's mail can lie in a Sent folder too, as when it was addressed to `bob+Sent`. */
function wasReceived(message: Message, fields: readonly Field[], isSent: boolean): boolean {
  // Gmail's export puts its labels at the top. Any further down came with the message.
  const labels = fields.slice(0, 2).find(({ name }) => name.toLowerCase() === 'x-gmail-labels')
  if (labels) return !isSent && !labels.value.split(',').some((label) => isSentFolder(label.trim()))
  // Some servers keep a sent message with the Received field of its submission.
  return (
    DELIVERY_FIELDS.some((name) => message.hasField(name)) ||
    message.hasField('Received', isSent ? /\bwith LMTP/i : /./)
  )
}

/** Anyone can write one of our names in From, both in mail to us and in a folder of their own. */
function authorOf(
  message: Message,
  { senders, owner, isSent, login }: Importing & MailFolder,
): string | Refusal {
  if (isSent && owner && !owner.startsWith('@') && (login ?? owner) === owner) return owner
  const [from] = addressesUnder(message, 'From')
  const user =
    from === undefined ? new Refusal('no-sender', 'the message has no From') : senders.readOwn(from)
  const payer = login && typeof user === 'string' && senders.payerFor(mailboxOf(user), { login })
  return payer instanceof Refusal ? payer : user
}

/** What has no address is given as its name, so that it is reported. */
function addressesUnder(message: Message, ...names: string[]): string[] {
  const parsed = names
    .flatMap((name) => message.values(name))
    .flatMap((value) => addressParser(value, { flatten: true }))
  return parsed.map(({ address, name }) => address || name).filter(Boolean)
}
