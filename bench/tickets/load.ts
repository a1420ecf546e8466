import { once } from 'node:events'
import { connect, type Socket } from 'node:net'

/**
 * Sends prepared HTTP requests, one at a time on each connection, and resolves to the seconds taken. It does
 * so little that the server sets the pace. Any answer but a success of every item is an error.
 */
export async function load(port: number, requests: readonly Buffer[], connections: number): Promise<number> {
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
