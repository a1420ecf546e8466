import { connect } from 'node:net'
import { createInterface } from 'node:readline'

/** Says these lines to a mail server. Resolves to its greeting, the reply to each line, and the socket, still open. */
export async function converse(port, ...commands) {
  const socket = connect(port, '127.0.0.1')
  const lines = createInterface({ input: socket })[Symbol.asyncIterator]()
  const reply = async () => {
    const { value } = await lines.next()
    return value[3] === '-' ? `${value}\n${await reply()}` : value
  }
  const [greeting, replies] = [await reply(), []]
  for (const command of commands) {
    socket.write(`${command}\r\n`)
    replies.push(await reply())
  }
  return { socket, greeting, replies }
}
