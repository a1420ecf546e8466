/**
 * A message as DATA carries it (RFC 5321 section 4.5.2), with the line that ends it. Servers disagree about a
 * bare CR or LF, which would let one message smuggle in another, so LF becomes CRLF and CR becomes a space.
 */
export async function* asData(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<Buffer> {
  let atLineStart = true
  let carried = ''
  for await (const chunk of chunks) {
    const whole = carried + Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString('latin1')
    carried = whole.endsWith('\r') ? '\r' : ''
    const text = carried ? whole.slice(0, -1) : whole
    if (text === '') continue
    const lines = text.replace(/\r?\n|\r/g, (end) => (end === '\r' ? ' ' : '\r\n')).replaceAll('\n.', '\n..')
    yield Buffer.from(atLineStart && text.startsWith('.') ? `.${lines}` : lines, 'latin1')
    atLineStart = text.endsWith('\n')
  }
  yield Buffer.from(atLineStart && !carried ? '.\r\n' : '\r\n.\r\n')
}
