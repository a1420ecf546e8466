import { once } from 'node:events'
import { createServer } from 'node:net'
import { onTestFinished } from 'vitest'
import { PacketReader } from '../../node/mta/milter/packets.ts'
import { packet } from './milter.ts'
import { freePorts } from './ports.ts'

/**
 * Somebody else's milter. It refuses the recipients in `refused`, gives `reply` to whole messages while that is
 * set, and otherwise makes the edits in `edits`. `seen` has the header of each message as it was shown.
 */
export async function startFilter() {
  const filter = { refused: [], reply: undefined, edits: [], seen: [] }
  const sockets = new Set()
  const server = createServer({ noDelay: true }, (socket) => {
    const reader = new PacketReader()
    let header = ''
    sockets.add(socket.on('error', () => {}))
    socket.on('data', (chunk) => {
      reader.add(chunk)
      for (let next = reader.next(); next; next = reader.next()) {
        const { letter, data } = next
        if (letter === 'M') header = ''
        if (letter === 'L') header += `${data.toString().split('\0', 2).join(': ')}\n`
        if (letter === 'E') filter.seen.push(header)
        if (letter === 'O') socket.write(packet('O', 6, 0x1ff, 0))
        else if (letter === 'R' && filter.refused.some((one) => data.includes(one)))
          socket.write(packet('y', '550 5.7.1 Not here'))
        else if (letter === 'E' && filter.reply) socket.write(packet('y', filter.reply))
        else if (!'DAKQ'.includes(letter))
          socket.write(Buffer.concat([...(letter === 'E' ? filter.edits : []), packet('c')]))
      }
    })
  })
  await once(server.listen(await freePorts(1), '127.0.0.1'), 'listening')
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy()
    server.close()
  })
  return Object.assign(filter, { listener: `127.0.0.1:${server.address().port}` })
}

/** An empty value removes the field. */
export const changeField = (name, value) => packet('m', 1, name, value)
export const replaceBody = (text) => packet('b', Buffer.from(text))
