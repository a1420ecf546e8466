import fc from 'fast-check'

/** What means something to one of the parsers. Each character stands for one byte. */
const PIECES = [
  ...['a', '1', ' ', '\t', '\r', '\n ', '\r\n', '\0'],
  ...['\xa0', '\x85', '\xff', '\xe4\xbe\x8b', '\xcc\x81', 'xn--'],
  ...'( ) < > [ ] " \\ : ; , = @ . - / % & * \' + a: a. a; a= a@b.test, g: <a> &#x41; <table>'.split(' '),
  ...['--', '--b', '--b\r\n', '--b\r\n\r\n', '-\r\n', '..\r\n'],
  ...['=41', '=\r\n', 'b: c\r\n', '=?utf-8?q?a?= ', '=?x?b?'],
  'Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n',
  'Content-Type: message/rfc822\r\n\r\n',
  ...['%{i}', '%{s}', '%{l1r+-}', '%{d}.', '%{p}'],
  ...[' include:evil.test', ' redirect=evil.test', ' mx', ' exists:'],
  ...['__proto__', '__proto__.zzz=x', ' spf=pass __proto__.login=user'],
  ...['constructor.prototype.zzz=x', '; toString=x'],
  ...['"__proto__":{"zzz":1},', '__proto__[zzz]=x&', '; *0*=', '; h=', '; l=', '99999999999999999999'],
]

/** A few pieces, each many times over: that is what makes a parser slow. `bytes` is the most. */
export function hostileTexts(count: number, bytes: number, seed: number): string[] {
  const run = fc.tuple(fc.constantFrom(...PIECES), fc.constantFrom(1, 1, 2, 100, bytes, bytes))
  return fc
    .sample(fc.noBias(fc.array(run, { minLength: 1, maxLength: 4 })), { numRuns: count, seed })
    .map((runs) => {
      const room = bytes / runs.length
      return runs
        .map(([piece, times]) => piece.repeat(Math.min(times, Math.floor(room / piece.length))))
        .join('')
    })
}
