import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { connect, type Socket } from 'node:net'
import { join } from 'node:path'
import { systemClock } from '../base/time.ts'
import { adminApi } from '../cli/api.ts'
import { shuffled } from '../gossip/dialler.ts'
import { Folder, newIspKey } from '../node/folder.ts'
import { findFreePorts } from '../node/testnet/run.ts'
import { type HeldTicket, type Receipt, TicketClient } from '../tickets/index.ts'
import { accountProver, formatCredentials, requestText } from '../tickets/proof.ts'
import { type Measurement, sideBySide } from './measure.ts'
import { type Defer, MAIN, scriptPath, serve } from './process.ts'
import { bytesPerTicket } from './tickets/storage.ts'

const ROUNDS = 5
const SINGLES = 30_000
const CONNECTIONS = 256
const BATCHED = 100_000
const BATCH = 100
const BATCH_CONNECTIONS = 16
/** The scattered tickets of a round are drawn from among this many. */
const OUTSTANDING = 1_000_000

function request({ account }: TicketClient, operation: string, json: object): Buffer {
  const [body, party, time] = [JSON.stringify(json), account.id, systemClock()]
  const proof = accountProver(account.key).prove(requestText(operation, party, time, body))
  const head = [
    `POST /v1/tickets/${operation} HTTP/1.1`,
    'host: localhost',
    'content-type: application/json',
    `content-length: ${body.length}`,
    `authorization: ${formatCredentials({ party, time, proof })}`,
  ]
  return Buffer.from(`${head.join('\r\n')}\r\n\r\n${body}`)
}

async function draw(client: TicketClient, count: number): Promise<{ ticket: string; id: string }[]> {
  const drawn: HeldTicket[] = []
  while (drawn.length < count) drawn.push(...((await client.kits({ count: 1000 })) as HeldTicket[]))
  return drawn.map(({ ticket }) => ({ ticket, id: randomUUID() }))
}

async function rates(client: TicketClient, port: number, barePort: number) {
  const singly = async (to: number, items: readonly object[]): Promise<number> => {
    const requests = items.map((item) => request(client, 'cancel', { items: [item] }))
    return items.length / (await load(to, requests, CONNECTIONS))
  }
  const batched = async (operation: string, body: (from: number) => object): Promise<number> => {
    const requests = Array.from({ length: BATCHED / BATCH }, (_, index) =>
      request(client, operation, body(index * BATCH)),
    )
    return BATCHED / (await load(port, requests, BATCH_CONNECTIONS))
  }
  const slices = (items: readonly object[]) => (from: number) => ({ items: items.slice(from, from + BATCH) })
  const scattered = shuffled(await draw(client, OUTSTANDING)).slice(0, ROUNDS * SINGLES)
  const sample = scattered.slice(0, SINGLES)
  const gets = new Array(SINGLES).fill(Buffer.from('GET / HTTP/1.1\r\nhost: localhost\r\n\r\n'))

  return sideBySide(ROUNDS, {
    bareGet: async () => SINGLES / (await load(barePort, gets, CONNECTIONS)),
    bare: () => singly(barePort, sample),
    cancels: async () => singly(port, shuffled(await draw(client, SINGLES))),
    scattered: () => singly(port, scattered.splice(0, SINGLES)),
    batchedGets: () => batched('kits', () => ({ id: randomUUID(), count: BATCH, challenge: 'none' })),
    batchedCancels: async () => batched('cancel', slices(await draw(client, BATCHED))),
    async batchedRefunds() {
      const receipts = (await client.cancelAll(await draw(client, BATCHED))) as Receipt[]
      return batched('refund', slices(receipts.map(({ ticket, refundKey }) => ({ ticket, refundKey }))))
    },
  })
}

/** The servers are processes of their own, and this one is the load. */
async function speed(dir: string, defer: Defer): Promise<Measurement[]> {
  const port = await findFreePorts(3)
  const listeners = { public: { listen: `127.0.0.1:${port}` }, admin: { listen: `127.0.0.1:${port + 1}` } }
  const settings = { domain: 'bench.test', tickets: { server: 'alone' }, log: { level: 'warn' } }
  await new Folder(dir).create({ ...settings, ...listeners }, newIspKey())
  await serve(defer, [MAIN, 'run', '--dir', dir])
  await serve(defer, [scriptPath('tickets/bare.js'), String(port + 2)])
  const client = await TicketClient.open(`http://127.0.0.1:${port}`)
  await adminApi(dir).demand('POST /v1/tickets/grant', { body: { owner: client.account.id, count: 1e9 } })
  const rate = await rates(client, port, port + 2)
  const beside = (name: string, value: number, atLeast?: number): Measurement[] => [
    { name, value, unit: '/s' },
    { name: '  / bare route', value: value / rate.bare, unit: 'x', atLeast },
  ]
  return [
    { name: 'bare Fastify route, the same POST', value: rate.bare, unit: '/s' },
    { name: 'bare Fastify route, an empty GET', value: rate.bareGet, unit: '/s' },
    ...beside('single durable cancels, shuffled', rate.cancels, 0.5),
    { name: "  / the note's 10,000 requests", value: rate.cancels / 10_000, unit: 'x' },
    ...beside('single durable cancels, scattered over a million', rate.scattered),
    ...beside(`tickets from a balance, ${BATCH} a request`, rate.batchedGets, 2),
    ...beside(`cancels, ${BATCH} a request`, rate.batchedCancels, 2),
    { name: "  / the paper's 16,000 transactions", value: rate.batchedCancels / 16_000, unit: 'x' },
    ...beside(`refunds, ${BATCH} a request`, rate.batchedRefunds, 2),
  ]
}

/**
 * Sends prepared HTTP requests, one at a time on each connection, and resolves to the seconds taken. It does
 * so little that the server sets the pace. Any answer but a success of every item is an error.
 */
async function load(port: number, requests: readonly Buffer[], connections: number): Promise<number> {
  const sockets = Array.from({ length: connections }, () =>
    connect({ port, host: '127.0.0.1', noDelay: true }),
  )
  try {
    await Promise.all(sockets.map((socket) => once(socket, 'connect')))
    const queue = requests.values()
    const start = performance.now()
    await Promise.all(sockets.map((socket) => sendEach(socket, queue)))
    return (performance.now() - start) / 1000
  } finally {
    for (const socket of sockets) socket.destroy()
  }
}

function sendEach(socket: Socket, queue: Iterator<Buffer>): Promise<void> {
  return new Promise((resolve, reject) => {
    let answer = ''
    const sendNext = (): void => {
      const { value } = queue.next()
      answer = ''
      if (value) socket.write(value)
      else resolve()
    }
    socket.on('error', reject).on('end', () => reject(new Error('the server hung up')))
    socket.on('data', (chunk) => {
      answer += chunk.toString('latin1')
      const head = answer.indexOf('\r\n\r\n')
      if (head < 0 || answer.length < head + 4 + Number(/content-length: (\d+)/.exec(answer)?.[1])) return
      if (answer.startsWith('HTTP/1.1 200') && !answer.includes('"error"')) sendNext()
      else reject(new Error(`a request failed: ${answer.slice(0, 600)}`))
    })
    sendNext()
  })
}

export default async function (folder: string, defer: Defer): Promise<Measurement[]> {
  const figures = await speed(join(folder, 'node'), defer)
  for (const millions of [1, 10]) {
    const { fresh, settled } = await bytesPerTicket(join(folder, `store-${millions}`), millions * 1e6)
    figures.push(
      { name: `a ticket on disk, of ${millions} million`, value: settled, unit: 'bytes' },
      { name: '  while its cancel can be retried', value: fresh, unit: 'bytes' },
    )
  }
  return figures
}
