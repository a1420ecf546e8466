import { withoutWhitespace } from './digest.ts'

/** Takes a part's text in pieces, cut anywhere, and gives the bytes that the content digest covers. */
export type Decoder = (text: string, isLast: boolean) => Uint8Array

/** Whitespace is left out, as servers may change it, unless it is in base64 that does not stand for text. */
export function decoderFor(encoding: string, isText: boolean): Decoder {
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
