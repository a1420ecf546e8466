import { createHash, type Hash as Hasher } from 'node:crypto'
import { compact, type Field, hashFields, withoutWhitespace } from './digest.ts'
import { type Hash, labelled } from './hash.ts'

/** Who a message is from and to, what it answers, and where answers go. Servers add Date and Message-ID late. */
const COVERED = new Set([
  ...['from', 'sender', 'to', 'cc', 'subject', 'in-reply-to', 'references'],
  ...['reply-to', 'mail-reply-to', 'mail-followup-to', 'disposition-notification-to'],
])
const REWRITTEN = ['content-length', 'content-transfer-encoding']

function isCovered(name: string): boolean {
  return COVERED.has(name) || (name.startsWith('content-') && !REWRITTEN.includes(name))
}

/** Of a message's own fields. Some servers write "To: undisclosed-recipients:;" where there is no such field. */
export function isCoveredByContent({ name, value }: Field): boolean {
  const lower = name.toLowerCase()
  return isCovered(lower) && (lower !== 'to' || value.includes('@'))
}

/** Past these limits a part is hashed as plain content. It then no longer survives recoding. */
const MAX_DEPTH = 20
const MAX_PART_HEADER = 64 * 1024

const BOUNDARY = /;\s*boundary\s*=\s*(?:"([^"]{1,200})"|([^\s;"]{1,200}))/i

/**
 * How far readers agree on where a message's parts and their header sections are. A `loose` form is one that
 * careless mail programs write and some readers misread. An `unclear` one has no right reading, or hides text.
 */
type Form = 'clear' | 'loose' | 'unclear'

/** RFC 5322 section 2.1.1, with the line end. */
const MAX_LINE = 1000
const SPACE = String.raw`[ \t\r\n]*`
const only = (pattern: string): RegExp => new RegExp(`^${SPACE}(?:${pattern})${SPACE}$`, 'i')

const ONE_WORD = only(String.raw`[\w-]{1,40}`)
const VERSION = only(String.raw`1\.0`)
const ZONE = String.raw`[+-]\d{4}|[a-z]{1,5}|\([\w+:-]{1,9}\)|\([a-z. ]{1,30} Time\)`
const DATE = only(String.raw`(?:[a-z]{3},\s*)?\d\d?\s+[a-z]{3}\s+\d{2,4}\s+[\d:]{4,8}(?:\s+(?:${ZONE})){0,2}`)
const ATTACHED_MESSAGE = new RegExp(`^${SPACE}message/rfc822${SPACE}(?:;|$)`, 'i')
/** With no comment and no backslash, every reader finds the same parameters. */
const PARAMETER = String.raw`;${SPACE}([\w*-]+)${SPACE}=${SPACE}("[^"\\]*"|[^\s;"()\\]+)${SPACE}`
const PARAMETERS = new RegExp(PARAMETER, 'g')
const MULTIPART = new RegExp(
  String.raw`^${SPACE}multipart/[\w.+-]+${SPACE}(?:${PARAMETER})+(?:;${SPACE})?$`,
  'i',
)

/** Only one parameter may so much as mention a boundary, since some readers just search for that word. */
function formOfMultipart(contentType: string): Form {
  if (contentType.length > MAX_LINE || !MULTIPART.test(contentType) || contentType.includes('=?'))
    return 'unclear'
  const [found, ...others] = [...contentType.matchAll(PARAMETERS)].filter(([all]) => /boundary/i.test(all))
  const [, name = '', value = ''] = found ?? []
  if (others.length > 0 || name.toLowerCase() !== 'boundary' || /[^ -~]|[;<>]|^" | "$/.test(value))
    return 'unclear'
  // RFC 2046 section 5.1.1. Readers cut an unquoted value short at different characters.
  if (/^(?:"[\w'()+,./:=? -]{1,70}"|[\w+.-]{1,70})$/.test(value)) return 'clear'
  return value.length <= 200 && value !== '""' ? 'loose' : 'unclear'
}

interface Header {
  readonly fields: { name: string; value: string }[]
  bytes: number
  /** What the content is, if no field says. */
  readonly type: string
  /** Whether it begins an attached message, and not a part. */
  readonly isOfMessage: boolean
}

/** Whether a field of a part could hold words that the digest does not cover. */
function leavesOutWords({ name, value }: Field): boolean {
  const lower = name.toLowerCase()
  if (lower === 'mime-version') return !VERSION.test(value)
  return lower !== 'content-transfer-encoding' && !isCovered(lower)
}

/**
 * The hash of what a message says, whichever transfer encodings it travels in: a server recodes 8-bit parts
 * for a next hop that cannot take them (RFC 6152 section 3). It is taken as the body streams past.
 */
export class ContentDigest {
  /** The lines that had to be read one by one, and ten for each part. Those cost far more than their bytes. */
  steps = 0
  readonly #hash: Hasher
  /** The multiparts that are open, the outermost first. */
  #open: { delimiter: string; partType: string }[] = []
  /** The header section that is being read, if one is. */
  #header: Header | undefined
  #content = createHash('sha256')
  #decode = UNENCODED
  readonly #forms = new Set<Form>()
  #leavesOutWords = false
  /** The last two characters of the content so far. */
  #tail = ''
  #unread = ''
  #atLineStart = true

  /** `addresses` are those in From and then Reply-To, since whitespace can change how such a field is read. */
  constructor(fields: readonly Field[], addresses: readonly string[]) {
    this.#hash = createHash('sha256').update(labelled('content', [addresses]))
    const kept = fields.filter(
      (field) => field.name.toLowerCase() !== 'to' || isCoveredByContent(field) || field.mayBeBody,
    )
    this.#beginContent(kept, 'text/plain', true)
  }

  /**
   * False once a reader might show something that this digest leaves out: the other fields of a part, how its content is
   * encoded, or what is not base64 in base64. The byte digest must then be used, which leaves out only whitespace.
   */
  get isSafe(): boolean {
    return !this.#forms.has('unclear') && !(this.#forms.has('loose') && this.#leavesOutWords)
  }

  addBody(chunk: Uint8Array): void {
    const text = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString('latin1')
    this.#read(this.#unread + text, false)
  }

  finish(): Hash {
    this.#read(this.#unread, true)
    this.#endPart()
    return this.#hash.digest('hex')
  }

  #read(text: string, isLast: boolean): void {
    let at = 0
    while (at < text.length) {
      let end: number
      if (this.#atLineStart && (this.#header || (this.#open.length > 0 && text[at] === '-'))) {
        const lineEnd = text.indexOf('\n', at) + 1
        if (lineEnd === 0 && !isLast && text.length - at <= MAX_PART_HEADER) break
        end = Math.min(lineEnd || text.length, at + MAX_PART_HEADER + 1)
        this.#addLine(text.slice(at, end))
      } else {
        end = (this.#open.length > 0 && text.indexOf('\n-', at) + 1) || text.length
        this.#addContent(text.slice(at, end))
      }
      this.#atLineStart = text[end - 1] === '\n'
      at = end
    }
    this.#unread = text.slice(at)
  }

  #addLine(line: string): void {
    this.steps++
    const depth = this.#open.findLastIndex(({ delimiter }) => line.startsWith(delimiter))
    const multipart = this.#open[depth]
    if (multipart) {
      const rest = line.slice(multipart.delimiter.length)
      if (!/^(?:--)?[ \t]*(?:\r?\n)?$/.test(rest)) this.#forms.add('unclear')
      if (/[ \t]/.test(rest) || depth < this.#open.length - 1 || this.#header) this.#forms.add('loose')
      this.#endPart()
      const isClosing = rest.startsWith('--')
      this.#open = this.#open.slice(0, isClosing ? depth : depth + 1)
      this.#header = isClosing
        ? undefined
        : { fields: [], bytes: 0, type: multipart.partType, isOfMessage: false }
    } else if (this.#header && this.#addToHeader(line)) return
    this.#addContent(line)
  }

  #addContent(text: string): void {
    // Some readers end a line at a bare CR, and would find a boundary after it.
    if (this.#open.length > 0 && text.includes('-') && (this.#tail + text).includes('\r--'))
      this.#forms.add('unclear')
    this.#tail = (this.#tail + text.slice(-2)).slice(-2)
    this.#content.update(this.#decode(text, false))
  }

  /** False for a line that is content. Like Postfix, it takes any line that is no field for the start of that. */
  #addToHeader(line: string): boolean {
    for (let header = this.#header; header; header = this.#header) {
      const [start, name] = /^([!-9;-~]+)[ \t]*:/.exec(line) ?? []
      const last = header.fields.at(-1)
      header.bytes += line.length
      if (header.bytes <= MAX_PART_HEADER && (name || (last && /^[ \t]/.test(line)))) {
        // Some readers end the section at a space before a colon, a bare CR, a NUL or a line of spaces.
        if ((name && start !== `${name}:`) || /\r(?!\n)|\0/.test(line)) this.#forms.add('unclear')
        if (line.length > MAX_LINE || line.trim() === '') this.#forms.add('loose')
        if (name) header.fields.push({ name, value: line.slice(start?.length) })
        else if (last) last.value += line
        return true
      }
      this.#endHeader(header)
      if (/^\r?\n$/.test(line)) return true
      this.#forms.add('loose')
    }
    return false
  }

  #endHeader({ fields, type, isOfMessage }: Header): void {
    this.#leavesOutWords ||= fields.some(leavesOutWords)
    // Readers show the date of an attached message.
    const isNoDate = ({ name, value }: Field): boolean =>
      name.toLowerCase() === 'date' && (value.length > 100 || !DATE.test(value))
    if (isOfMessage && fields.some(isNoDate)) this.#forms.add('unclear')
    this.#beginContent(fields, type, isOfMessage)
  }

  #beginContent(fields: readonly Field[], usualType: string, isOfMessage: boolean): void {
    this.steps += 10
    const values = (wanted: string): string[] =>
      fields.filter(({ name }) => name.toLowerCase() === wanted).map(({ value }) => value)
    const firstWord = (value: string): string => /[^\s;(]*/.exec(value.trimStart().toLowerCase())?.[0] ?? ''
    const [types, encodings] = [values('content-type'), values('content-transfer-encoding')]
    const [contentType = usualType] = types
    const type = firstWord(contentType)
    // Readers differ on which of two encodings counts, so two that differ make one that nobody knows.
    const named = [...new Set(encodings.map(firstWord))].join()
    const encoding = ['7bit', '8bit', 'binary'].includes(named) ? '' : named
    const isKnown = ['', 'base64', 'quoted-printable'].includes(encoding)
    this.#hash.update(`header ${isKnown ? '' : encoding}\n`)
    hashFields(this.#hash, fields, isCovered)
    this.#decode = decoderFor(encoding, type.startsWith('text/'), () => this.#forms.add('unclear'))
    const isAttached = encoding === '' && type === 'message/rfc822'
    this.#header = isAttached ? { fields: [], bytes: 0, type: 'text/plain', isOfMessage: true } : undefined

    const isMultipart =
      type.startsWith('multipart/') || (!/^\w+\/\w/.test(type) && /multipart/i.test(contentType))
    if (isMultipart) this.#forms.add(encoding === '' ? formOfMultipart(contentType) : 'unclear')
    if (isAttached && !ATTACHED_MESSAGE.test(contentType)) this.#forms.add('unclear')
    if (types.some((other) => other.trim() !== contentType.trim())) this.#forms.add('unclear')
    if (!encodings.every((value) => value.trim() === '' || ONE_WORD.test(value))) this.#forms.add('unclear')
    // Some readers show the raw text of a message with no MIME-Version, and of a digest's part with no type.
    const isUndeclared = isOfMessage ? values('mime-version').length === 0 : types.length === 0
    if ((isMultipart || isAttached) && isUndeclared) this.#forms.add('loose')

    const [, quoted, boundary = quoted] = BOUNDARY.exec(contentType) ?? []
    if (encoding === '' && type.startsWith('multipart/') && boundary && this.#open.length < MAX_DEPTH)
      this.#openMultipart(`--${boundary}`, type === 'multipart/digest' ? 'message/rfc822' : 'text/plain')
  }

  #openMultipart(delimiter: string, partType: string): void {
    // Readers differ on whether the inner or the outer boundary counts, for a line that could be either.
    for (const { delimiter: outer } of this.#open) {
      if ([outer, `${outer}--`].includes(delimiter)) this.#forms.add('unclear')
      if (delimiter.startsWith(outer)) this.#forms.add('loose')
    }
    this.#open.push({ delimiter, partType })
  }

  #endPart(): void {
    while (this.#header) this.#endHeader(this.#header)
    this.#hash.update(`content ${this.#content.update(this.#decode('', true)).digest('hex')}\n`)
    this.#content = createHash('sha256')
    this.#decode = UNENCODED
  }
}

/** Takes a part's text in pieces, cut anywhere, and gives the bytes that the content digest covers. */
type Decoder = (text: string, isLast: boolean) => Uint8Array

const UNENCODED: Decoder = (text) => withoutWhitespace(bytesOf(text))

/** Whitespace is left out, as servers may change it, unless it is in base64 that does not stand for text. */
function decoderFor(encoding: string, isText: boolean, onSkipped: () => void): Decoder {
  const decode =
    encoding === 'base64' ? base64(onSkipped) : encoding === 'quoted-printable' ? quotedPrintable() : bytesOf
  return encoding === 'base64' && !isText ? decode : (text, isLast) => withoutWhitespace(decode(text, isLast))
}

function bytesOf(text: string): Buffer {
  return Buffer.from(text, 'latin1')
}

/** RFC 2045 section 6.7. An "=" that begins neither a byte nor a soft line break stands for itself. */
function quotedPrintable(): Decoder {
  let rest = ''
  return (text, isLast) => {
    const all = rest + text
    const unfinished = isLast ? '' : (/=(?:[\dA-F]|[ \t]{0,76}\r?)$/i.exec(all.slice(-80))?.[0] ?? '')
    rest = unfinished
    const whole = all.slice(0, all.length - unfinished.length)
    return bytesOf(
      whole.replace(/=(?:([\dA-F]{2})|[ \t]{0,76}\r?\n)/gi, (_, hex) =>
        hex ? String.fromCharCode(Number.parseInt(hex, 16)) : '',
      ),
    )
  }
}

/** RFC 2045 section 6.8. Readers differ on what follows the padding, so that is covered as it stands. */
function base64(onSkipped: () => void): Decoder {
  let rest = ''
  let state: 'data' | 'padded' | 'beyond' = 'data'
  return (text, isLast) => {
    const written = compact(text)
    const read = written.replace(/[^A-Za-z\d+/=]+/g, '')
    if (read.length < written.length) onSkipped()
    const all = rest + read
    const padding = state === 'data' ? all.indexOf('=') : 0
    const end = padding >= 0 ? padding : all.length - (isLast ? 0 : all.length % 4)
    const data = Buffer.from(all.slice(0, end), 'base64')
    rest = padding >= 0 ? '' : all.slice(end)
    if (padding < 0) return data
    const beyond = state === 'beyond' ? all : all.slice(end).replace(/^=+/, '')
    const mark = state !== 'beyond' && beyond ? '\0=' : ''
    state = state === 'beyond' || beyond ? 'beyond' : 'padded'
    return Buffer.concat([data, bytesOf(mark + beyond)])
  }
}
