import { createServer } from 'node:net'
import { PacketReader, reply } from '../../node/mta/milter/packets.ts'
import { WANTED_STEPS } from '../../node/mta/milter/session.ts'

// The least that a milter can do: it asks for the same steps as ours, reads nothing, and adds one field.
// It listens on each Unix socket that it is given.

const ANSWERS: Record<string, Buffer> = {
  O: reply.options(6, 0x01, WANTED_STEPS),
  T: reply.proceed,
  E: Buffer.concat([reply.addOnTop({ name: 'X-Floor', value: ' yes' }), reply.proceed]),
}

for (const path of process.argv.slice(2)) {
  createServer({ noDelay: true }, (socket) => {
    const reader = new PacketReader()
    socket
      .on('error', () => {})
      .on('data', (chunk) => {
        reader.add(chunk as Buffer)
        for (let packet = reader.next(); packet; packet = reader.next()) {
          const answer = ANSWERS[packet.letter]
          if (answer) socket.write(answer)
        }
      })
  }).listen({ path, writableAll: true }, () => console.log('ready'))
}
