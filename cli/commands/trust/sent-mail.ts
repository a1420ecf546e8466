import { addressParser } from 'postal-mime'
import { FIELD_START, fieldsIn } from '../../../base/header.ts'
import { Refusal } from '../../../base/refusal.ts'
import { MBOX_SEPARATOR } from '../../../base/saved-mail.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import { isAutomatic } from '../../../node/message/fields.ts'
import { Message } from '../../../node/message/message.ts'
import { type ExportReader, type Found, type Importing, isImported, type MailFolder } from './reader.ts'

/** What mail programs call the folder, also in IMAP's UTF-7. Its subfolders count. */
const SENT =
  /(?:^|[./])(?:sent(?:[ _-]?(?:items|messages|mail))?(?:[ _-]\w{3}-\d+|[ _-]\d+)?|gesendete?(?: \w+)?|(?:[^./]+ )?envoy(?:é|&AOk-)s|(?:elementos |itens )?enviad[oa]s|posta inviata|inviat[ai]|verzonden(?: items)?|skickat|wys(?:ł|&AUI-)ane|отправленные)(?:$|[./])/i

const MAX_HEADER_CHARACTERS = 256 * 1024

export function isSentFolder(name: string): boolean {
  return SENT.test(name.normalize('NFC'))
}

/** One message, or an mbox of them. Only headers are read. */
export const readSentMail: ExportReader = async function* (lines, path, importing) {
  let header: string[] | undefined = []
  let [number, start, size, isMbox] = [0, 1, 0, false]
  const finish = (): Iterable<Found> =>
    header?.length ? foundIn([...fieldsIn(header.join('\n'))], `${path}:${start}`, importing) : []
  for await (const line of lines) {
    number++
    if (MBOX_SEPARATOR.test(line) || (size === 0 && line.startsWith('From ') && !FIELD_START.test(line))) {
      yield* finish()
      ;[header, start, size, isMbox] = [[], number, 0, true]
    } else if (header && line.trim() !== '') {
      size += line.length
      // Some programs save a continuation without its indent.
      if (size <= MAX_HEADER_CHARACTERS) header.push(FIELD_START.test(line) ? line : ` ${line.trimStart()}`)
    } else if (header?.length) {
      yield* finish()
      if (!isMbox) return
      header = undefined
    }
  }
  yield* finish()
}

function* foundIn(
  fields: readonly Field[],
  place: string,
  importing: Importing & MailFolder,
): Generator<Found> {
  const message = new Message({ recipients: [] }, { fields, digest: '' })
  // The node would learn nothing from automatic mail either. A message with X-IMAP is a server's own record.
  if (isAutomatic(message) || message.hasField('X-IMAP')) return
  const user = authorOf(message, importing)
  if (typeof user !== 'string') return yield { place, problem: user.detail }
  if (!isImported(importing, user) && !importing.owner?.startsWith('@'))
    return yield { place, problem: `it is from ${user}, and not from ${importing.owner}` }
  const named = addressesUnder(message, 'To', 'Cc', 'Bcc')
  if (named.length === 0) yield { place, problem: 'the message names no recipient' }
  if (isImported(importing, user)) for (const correspondent of named) yield { place, user, correspondent }
}

/** Anyone can write one of our names in From, both in mail to us and in a folder of their own. */
function authorOf(message: Message, importing: Importing & MailFolder): string | Refusal {
  const { senders, owner, isSent, login } = importing
  if (isSent && owner && !owner.startsWith('@')) return owner
  const labels = message.values('X-Gmail-Labels').join()
  const isReceived = labels
    ? !labels.split(',').some((label) => isSentFolder(label.trim()))
    : message.hasField('Delivered-To') || message.hasField('X-Original-To')
  if (!isSent && isReceived) return new Refusal('not-our-sender', 'this message was received, and not sent')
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
