import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { findFreePorts } from '../node/testnet/run.ts'
import { LISTENERS, PORTS_PER_NODE, writeTestnet } from '../node/testnet/write.ts'
import { type Measurement, sideBySide } from './measure.ts'
import { connectToMilter, packetsOf } from './milter-client.ts'
import { runNode } from './nodes.ts'
import { type Defer, processorMs } from './process.ts'

const [FIELDS, BYTES] = [16, 57_000]
const [ROUNDS, MESSAGES] = [5, 100]

const filled = (piece: string, before = '', after = ''): string =>
  before + piece.repeat(Math.floor(BYTES / Buffer.byteLength(piece))) + after
const CJK = Array.from({ length: 19_000 }, (_, index) => String.fromCodePoint(0x4e00 + index)).join('')

/** Values that make parsers work hard. */
const VALUES = [
  `x@${CJK}.test`,
  filled('x@例え.test, '),
  filled('a@b.test,'),
  filled('g:'),
  filled('('),
  filled('a '),
  filled('=?utf-8?q?a?= '),
  filled('\u0301\u0323', 'x', '@b.test'),
  filled(' ', 'x', 'y'),
  Array.from(randomBytes(BYTES), (byte) => (byte % 2 ? 'a' : ' ')).join(''),
]

/** Every field that the node reads on arriving mail. */
const NAMES = [
  ...['From', 'To', 'Cc', 'Reply-To', 'Subject', 'Content-Type', 'Message-ID', 'Date', 'Received', 'List-Id'],
  ...['Auto-Submitted', 'Authentication-Results', 'DKIM-Signature', 'X-Hashcash', 'X-Spam-Flag'],
  ...['POE-Bond', 'POE-Voucher', 'POE-Ticket', 'POE-Penny', 'POE-Delivery'],
]

function messageWith(name: string, text: string): Buffer {
  const hostile = [name, Buffer.from(text).toString('latin1')] as const
  return packetsOf({
    from: 'x@out.test',
    to: ['bob@b.test', 'cy@b.test'],
    fields: [...(name === 'From' ? [] : [['From', 'x@out.test'] as const]), ...Array(FIELDS).fill(hostile)],
  })
}

/** A stranger chooses what is in a header, so no field may cost much more than its size. */
export default async function (folder: string, defer: Defer): Promise<Measurement[]> {
  const basePort = await findFreePorts(PORTS_PER_NODE)
  await writeTestnet(folder, { domains: ['b.test'], basePort, pennies: true })
  const pid = await runNode(defer, join(folder, 'b.test'))
  const pass = await connectToMilter(defer, basePort + LISTENERS.milter)

  async function cost(message: Buffer, count = MESSAGES): Promise<number> {
    const before = processorMs(pid)
    for (let sent = 0; sent < count; sent++) await pass(message)
    return (processorMs(pid) - before) / count
  }
  const plain = messageWith('X-Plain', filled('a'))
  await cost(plain, 200)
  const tried: { name: string; message: Buffer; rough: number }[] = []
  for (const name of NAMES) {
    for (const [index, value] of VALUES.entries()) {
      const message = messageWith(name, value)
      tried.push({ name: `${name}, value ${index}`, message, rough: await cost(message, 30) })
    }
  }
  const figures: Measurement[] = []
  const cjk = tried.filter(({ name }) => name === 'Cc, value 0')
  for (const { name, message } of [...cjk, ...tried.toSorted((a, b) => b.rough - a.rough).slice(0, 6)]) {
    const ms = await sideBySide(ROUNDS, { plain: () => cost(plain), hostile: () => cost(message) })
    if (figures.length === 0) figures.push({ name: `${FIELDS} plain fields`, value: ms.plain, unit: 'ms' })
    figures.push({ name: `${name} / plain`, value: ms.hostile / ms.plain, unit: 'x', atMost: 4 })
  }
  return figures
}
