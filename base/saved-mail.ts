import { Refusal } from './refusal.ts'
import { detectEncoding, type Encoding } from './saved-text.ts'

/** Enough of a file to tell how it was saved. */
export const MAIL_SAMPLE_BYTES = 16 * 1024

/** How a message lies in a file that a person or a program saved. */
export interface MailForm {
  readonly encoding: Encoding
  /** The byte at which the first header field begins. */
  readonly start: number
  readonly newline: string
  /** An mbox quotes some lines (RFC 4155). Apple's emlx has a count of bytes before, and a property list after. */
  readonly wrapper: 'mbox' | 'emlx' | undefined
}

const PREAMBLE = /^(?:[ \t]*[\r\n])*(?:(?:(From (?![ \t]*:)[^\r\n]*)|(\d+ *))(?:\r\n?|\n))?/

/** The line before a message in an mbox. A sentence that begins with "From" has no sender and time after it (RFC 4155 appendix A). */
export const MBOX_SEPARATOR =
  /^From (?:\S+ +(?:\w{3},? +)?(?:\w{3} +\d+|\d+ \w{3} \d+) +\d+:\d\d|(?:-|\S+@\S+|MAILER-DAEMON)?\s*$)/

const FROM_OUTLOOK =
  'Save it as .eml: in the new Outlook or on the web choose "Save as" or "Download", or forward it as an attachment to another mail program'
const FROM_ANY = 'Have the mail program save the message as .eml, or show its source'

const NOT_MAIL: readonly [start: RegExp, what: string][] = [
  [/^\xd0\xcf.\xe0\xa1\xb1/, `an Outlook .msg file. ${FROM_OUTLOOK}`],
  [/^!BDN/, `an Outlook .pst file. ${FROM_OUTLOOK}`],
  [/^\x78\x9f\x3e\x22/, `Outlook's winmail.dat. ${FROM_OUTLOOK}`],
  [/^(?:PK\p{Cc}{2}|\p{Cc}\x8b)/u, 'a compressed file. Unpack it first'],
  [/^%PDF-/, `a PDF file. ${FROM_ANY}`],
  [/^\{\\rtf/, `rich text. ${FROM_ANY}`],
  [/^\s*<(?:!doctype|html)\b/i, `a web page. ${FROM_ANY}`],
]

const asLatin1 = (bytes: Uint8Array): string => String.fromCharCode(...bytes)

/** From the start of a file. `place` names it in a refusal. */
export function mailFormOf(head: Uint8Array, place: string): MailForm | Refusal {
  const { encoding, markLength } = detectEncoding(head)
  const isWide = encoding !== 'utf-8'
  const sample = head.subarray(markLength, MAIL_SAMPLE_BYTES)
  const text = isWide ? new TextDecoder(encoding).decode(sample) : asLatin1(sample)
  const other = NOT_MAIL.find(([start]) => start.test(text))?.[1]
  if (other) return new Refusal('malformed', `What is in ${place} is not mail as it travels, but ${other}`)
  const [preamble = '', separator, count] = PREAMBLE.exec(text) ?? []
  if (preamble.length === text.length) return new Refusal('malformed', `There is no message in ${place}`)
  const lines = text.slice(preamble.length)
  return {
    encoding,
    start: markLength + preamble.length * (isWide ? 2 : 1),
    newline: /\r?\n/.exec(lines.trimEnd())?.[0] ?? /\r\n?/.exec(lines)?.[0] ?? '\n',
    wrapper: separator ? 'mbox' : count ? 'emlx' : undefined,
  }
}

/** The one message in a whole file, as it would travel. */
export function mailIn(file: Uint8Array, place: string): Uint8Array | Refusal {
  const form = mailFormOf(file, place)
  if (form instanceof Refusal) return form
  let bytes = file.subarray(form.start)
  if (form.encoding !== 'utf-8')
    bytes = new TextEncoder().encode(new TextDecoder(form.encoding).decode(bytes))
  if (form.newline === '\r') bytes = bytes.map((byte) => (byte === 0x0d ? 0x0a : byte))
  if (form.wrapper === 'mbox') return outOfMbox(bytes, place)
  return form.wrapper === 'emlx' ? outOfEmlx(bytes, place) : bytes
}

/** Each line's place, and as much of its text as tells what it is. */
function* linesOf(bytes: Uint8Array, firstCharacters: string): Generator<[at: number, text: string]> {
  for (let at = 0, end = 0; at < bytes.length; at = end) {
    end = bytes.indexOf(0x0a, at) + 1 || bytes.length
    if (firstCharacters.includes(String.fromCharCode(bytes[at] ?? 0)))
      yield [at, asLatin1(bytes.subarray(at, Math.min(end, at + 200)))]
  }
}

/** As mboxrd, in which a line that was quoted already gets one more ">". */
function outOfMbox(bytes: Uint8Array, place: string): Uint8Array | Refusal {
  const message = new Uint8Array(bytes.length)
  let [from, removed] = [0, 0]
  for (const [at, line] of linesOf(bytes, '>F')) {
    if (MBOX_SEPARATOR.test(line))
      return new Refusal(
        'malformed',
        `There is more than one message in ${place}. Save the one that you mean`,
      )
    if (!/^>+From /.test(line)) continue
    message.set(bytes.subarray(from, at), from - removed++)
    from = at + 1
  }
  message.set(bytes.subarray(from), from - removed)
  return message.subarray(0, bytes.length - removed)
}

/** The list is found by its look, since a change of line ends or encoding leaves the count wrong. */
function outOfEmlx(bytes: Uint8Array, place: string): Uint8Array | Refusal {
  for (const [, line] of linesOf(bytes, 'X')) {
    if (!line.startsWith('X-Apple-Content-Length:')) continue
    const advice = 'In Mail, choose Save As and Raw Message Source'
    return new Refusal(
      'malformed',
      `Apple Mail keeps the attachments of the message in ${place} elsewhere. ${advice}`,
    )
  }
  const tail = asLatin1(bytes.subarray(-MAIL_SAMPLE_BYTES))
  const list = tail.lastIndexOf('<?xml')
  return list >= 0 && /<\/plist>\s*$/.test(tail) ? bytes.subarray(0, list - tail.length) : bytes
}
