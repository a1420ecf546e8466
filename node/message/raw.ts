import { fieldsIn } from '../../base/header.ts'
import { BufferedBody } from './body.ts'
import type { Envelope, Message } from './message.ts'
import { MAX_HEADER_BYTES, MessageReader } from './reader.ts'

/** Passes on the fields at the start of `head`, and the rest as body. Like Postfix, it stops at any line that is no field. */
function split(head: Buffer, reader: MessageReader): void {
  const text = head.toString('latin1')
  const header = text.slice(0, text.search(/\n\r?\n|$/) + 1)
  let end = 0
  for (const { name, value, start, end: next } of fieldsIn(header)) {
    if (start !== end) break
    reader.addField({ name, value })
    end = next
  }
  const blankLine = /^\r?\n/.exec(text.slice(end, end + 2))?.[0] ?? ''
  reader.addBody(head.subarray(end + blankLine.length))
}

/** Reads a message from its bytes, with LF or CRLF line ends. */
export async function readMessage(
  source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  envelope: Envelope = { recipients: [] },
  body = new BufferedBody(),
): Promise<Message> {
  const reader = new MessageReader(body)
  let head: Uint8Array[] | undefined = []
  let length = 0
  for await (const chunk of source) {
    if (!head) {
      reader.addBody(chunk)
      continue
    }
    head.push(chunk)
    length += chunk.length
    // By now any header section that is within the limit has ended.
    if (length > 2 * MAX_HEADER_BYTES) {
      split(Buffer.concat(head), reader)
      head = undefined
    }
  }
  if (head) split(Buffer.concat(head), reader)
  return reader.finish(envelope)
}

/** Reads a message that may be large, and keeps its body in this folder for as long as `use` takes. */
export async function withMessage<T>(
  source: AsyncIterable<Uint8Array>,
  envelope: Envelope,
  folder: string,
  use: (message: Message) => Promise<T>,
): Promise<T> {
  const body = new BufferedBody(folder)
  try {
    return await use(await readMessage(source, envelope, body))
  } finally {
    body.discard()
  }
}
