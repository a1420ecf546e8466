import { once } from 'node:events'
import { connect } from 'node:net'
import { onTestFinished } from 'vitest'

const SENDER = 'sender@example.org'

export function word(value) {
  const bytes = Buffer.alloc(4)
  bytes.writeUInt32BE(value)
  return bytes
}

/** Text is ended with a zero, and a number takes four bytes. */
export function packet(letter, ...parts) {
  const data = Buffer.concat(
    parts.map((part) => {
      if (typeof part === 'string') return Buffer.from(`${part}\0`)
      return typeof part === 'number' ? word(part) : part
    }),
  )
  return Buffer.concat([word(data.length + 1), Buffer.from(letter), data])
}

/** Speaks to a milter as Postfix does. */
export class MailServer {
  #unread = Buffer.alloc(0)
  #chunks

  constructor(listener) {
    const [host, port] = listener.split(':')
    this.socket = connect(host === 'unix' ? { path: port } : { host, port: Number(port) }).setNoDelay()
    this.#chunks = this.socket.on('error', () => {})[Symbol.asyncIterator]()
    onTestFinished(() => void this.socket.destroy())
  }

  /** A connection on which an SMTP client at this address has just arrived. */
  static async visit(listener, client = '192.0.2.7', host = 'mx.example') {
    const server = new MailServer(listener)
    await once(server.socket, 'connect')
    await server.ask(packet('O', 6, 0x1ff, 0x1fffff))
    server.socket.write(packet('D', Buffer.from('C'), 'j', host))
    const family = Buffer.from(`${client.includes(':') ? 6 : 4}\0\x19`)
    server.socket.write(packet('C', 'client.example', family, client))
    return server
  }

  /** The next packet, or nothing if the milter hangs up. */
  async read() {
    while (this.#unread.length < 4 || this.#unread.length < 4 + this.#unread.readUInt32BE()) {
      const { value } = await this.#chunks.next().catch(() => ({}))
      if (!value) return undefined
      this.#unread = Buffer.concat([this.#unread, value])
    }
    const whole = this.#unread.subarray(0, 4 + this.#unread.readUInt32BE())
    this.#unread = this.#unread.subarray(whole.length)
    return { letter: whole.toString('latin1', 4, 5), data: whole.subarray(5) }
  }

  ask(bytes) {
    this.socket.write(bytes)
    return this.read()
  }

  /**
   * Passes one message, and returns it with the milter's edits. `fields` is a list of name and value,
   * each character of which stands for a byte.
   */
  async pass(message) {
    return this.finish(message, await this.begin(message))
  }

  /** As far as DATA, through which every milter of a chain goes before any sees the message. */
  async begin({ login, from = SENDER, to, queueId }) {
    this.socket.write(packet('D', Buffer.from('M'), ...(login ? ['{auth_authen}', login] : [])))
    this.socket.write(Buffer.concat([packet('M', `<${from}>`), ...to.map((one) => packet('R', `<${one}>`))]))
    if (queueId) this.socket.write(packet('D', Buffer.from('T'), 'i', queueId))
    return [await this.ask(packet('T'))]
  }

  /** The rest of it, given the answers to `begin`. */
  async finish({ from = SENDER, to, fields, body = 'Hello.\r\n', queueId = '4QUEUE' }, answers) {
    for (const [name, value] of fields)
      this.socket.write(packet('L', name, Buffer.from(` ${value}\0`, 'latin1')))
    this.socket.write(packet('N'))
    const bytes = Buffer.from(body)
    for (let at = 0; at < bytes.length; at += 65535)
      this.socket.write(packet('B', bytes.subarray(at, at + 65535)))
    this.socket.write(packet('D', Buffer.from('E'), 'i', queueId))
    const edited = [...fields]
    let answer = await this.ask(packet('E'))
    const dropped = []
    const newBody = []
    for (; 'imb-'.includes(answer.letter); answer = await this.read()) {
      if (answer.letter === '-') dropped.push(answer.data.toString().slice(1, -2))
      else if (answer.letter === 'b') newBody.push(answer.data)
      else edit(edited, answer)
    }
    this.socket.write(Buffer.concat([packet('A'), packet('A')]))
    const values = (wanted) => edited.filter(([name]) => name === wanted).map(([, value]) => value)
    return {
      from,
      to: answer.letter === 'c' ? to.filter((recipient) => !dropped.includes(recipient)) : [],
      refusal: answer.letter === 'y' ? answer.data.toString().slice(0, -1) : undefined,
      body: newBody.length > 0 ? Buffer.concat(newBody).toString() : body,
      fields: edited,
      answers: [...answers, answer].map(({ letter }) => letter).join(''),
      pledges: values('POE-Bond'),
      // An origin is a key's fingerprint, which is different in each test.
      results: values('Authentication-Results').map((value) =>
        value.replace(/ policy\.(?:origin=\w{32}|cost=\d+)/g, ''),
      ),
      costs: [
        ...values('Authentication-Results')
          .join()
          .matchAll(/ policy\.cost=(\d+)/g),
      ].map(([, cost]) => Number(cost)),
      isJunk: values('X-Spam-Flag').length > 0,
    }
  }
}

/** Passes a message through each listener in turn, on connections of its own. It needs a `queueId`. `filter` edits it after the first. */
export async function passChain(listeners, message, { client, filter = (same) => same } = {}) {
  const servers = []
  try {
    for (const listener of listeners) servers.push(await MailServer.visit(listener, client))
    const answers = []
    for (const server of servers) answers.push(await server.begin(message))
    let passed = message
    for (const [index, server] of servers.entries()) {
      const { fields, body } = index === 1 ? filter(passed) : passed
      if (passed.to.length > 0) passed = await server.finish({ ...message, fields, body }, answers[index])
    }
    return passed
  } finally {
    for (const { socket } of servers) socket.destroy()
  }
}

function edit(fields, { letter, data }) {
  const position = data.readUInt32BE()
  const [name, value] = data.toString('latin1', 4).split('\0')
  if (letter === 'i') return fields.splice(position, 0, [name, value.replace(/^ /, '')])
  const found = fields.filter((field) => field[0].toLowerCase() === name.toLowerCase())[position - 1]
  const changed = value ? [[name, value.replace(/^ /, '')]] : []
  return found ? fields.splice(fields.indexOf(found), 1, ...changed) : fields.push(...changed)
}
