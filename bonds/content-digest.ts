import { createHash, type Hash as Hasher } from 'node:crypto'
import { type Field, hashFields, withoutWhitespace } from './digest.ts'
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

/** Past these limits a part is hashed as plain content. It then no longer survives recoding. */
const MAX_DEPTH = 20
const MAX_PART_HEADER = 64 * 1024

const BOUNDARY = /;\s*boundary\s*=\s*(?:"([^"]{1,200})"|([^\s;"]{1,200}))/i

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
  #header: { fields: { name: string; value: string }[]; bytes: number; type: string } | undefined
  #content = createHash('sha256')
  #decode = decoderFor('', true)
  #unread = ''
  #atLineStart = true

  /** `addresses` are those in From and then Reply-To, since whitespace can change how such a field is read. */
  constructor(fields: readonly Field[], addresses: readonly string[]) {
    this.#hash = createHash('sha256').update(labelled('content', [addresses]))
    // Some servers write "To: undisclosed-recipients:;" where there is no such field.
    const kept = fields.filter(({ name, value }) => name.toLowerCase() !== 'to' || value.includes('@'))
    this.#beginContent(kept, 'text/plain')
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
        this.#content.update(this.#decode(text.slice(at, end), false))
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
      this.#endPart()
      const isClosing = line.startsWith('--', multipart.delimiter.length)
      this.#open = this.#open.slice(0, isClosing ? depth : depth + 1)
      this.#header = isClosing ? undefined : { fields: [], bytes: 0, type: multipart.partType }
    } else if (this.#header && this.#addToHeader(line)) return
    this.#content.update(this.#decode(line, false))
  }

  /** False for a line that is content. Like Postfix, it takes any line that is no field for the start of that. */
  #addToHeader(line: string): boolean {
    for (let header = this.#header; header; header = this.#header) {
      const [start, name] = /^([!-9;-~]+)[ \t]*:/.exec(line) ?? []
      const last = header.fields.at(-1)
      header.bytes += line.length
      if (header.bytes <= MAX_PART_HEADER && (name || (last && /^[ \t]/.test(line)))) {
        if (name) header.fields.push({ name, value: line.slice(start?.length) })
        else if (last) last.value += line
        return true
      }
      this.#beginContent(header.fields, header.type)
      if (/^\r?\n$/.test(line)) return true
    }
    return false
  }

  #beginContent(fields: readonly Field[], usualType: string): void {
    this.steps += 10
    const values = (wanted: string): string[] =>
      fields.filter(({ name }) => name.toLowerCase() === wanted).map(({ value }) => value)
    const firstWord = (value: string): string => /[^\s;(]*/.exec(value.trimStart().toLowerCase())?.[0] ?? ''
    const [contentType = usualType] = values('content-type')
    const type = firstWord(contentType)
    // Readers differ on which of two encodings counts, so two that differ make one that nobody knows.
    const named = [...new Set(values('content-transfer-encoding').map(firstWord))].join()
    const encoding = ['7bit', '8bit', 'binary'].includes(named) ? '' : named
    const isKnown = ['', 'base64', 'quoted-printable'].includes(encoding)
    this.#hash.update(`header ${isKnown ? '' : encoding}\n`)
    hashFields(this.#hash, fields, isCovered)
    this.#decode = decoderFor(encoding, type.startsWith('text/'))
    this.#header =
      encoding === '' && type === 'message/rfc822' ? { fields: [], bytes: 0, type: 'text/plain' } : undefined

    const [, quoted, boundary = quoted] = BOUNDARY.exec(contentType) ?? []
    if (encoding === '' && type.startsWith('multipart/') && boundary && this.#open.length < MAX_DEPTH)
      this.#open.push({
        delimiter: `--${boundary}`,
        partType: type === 'multipart/digest' ? 'message/rfc822' : 'text/plain',
      })
  }

  #endPart(): void {
    while (this.#header) this.#beginContent(this.#header.fields, this.#header.type)
    this.#hash.update(`content ${this.#content.update(this.#decode('', true)).digest('hex')}\n`)
    this.#content = createHash('sha256')
    this.#decode = decoderFor('', true)
  }
}

/** Takes a part's text in pieces, cut anywhere, and gives the bytes that the content digest covers. */
type Decoder = (text: string, isLast: boolean) => Uint8Array

/** Whitespace is left out, as servers may change it, unless it is in base64 that does not stand for text. */
function decoderFor(encoding: string, isText: boolean): Decoder {
  const decode =
    encoding === 'base64' ? base64() : encoding === 'quoted-printable' ? quotedPrintable() : bytesOf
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
function base64(): Decoder {
  let rest = ''
  let state: 'data' | 'padded' | 'beyond' = 'data'
  return (text, isLast) => {
    const all = rest + text.replace(/[^A-Za-z\d+/=]+/g, '')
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
