import { fork } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { findFreePorts } from '../node/testnet/run.ts'
import { PORTS_PER_NODE, writeTestnet } from '../node/testnet/write.ts'
import type { EncodedMessage, Question } from './bonds/checker.ts'
import { fillRegister } from './bonds/fill.ts'
import { type Origin, originIn } from './bonds/origin.ts'
import type { Measurement } from './figure.ts'
import { sideBySide } from './measure.ts'
import { type Defer, memoryOf, withScratch } from './process.ts'

const ROUNDS = 9
const COUNT = 5000
const CHECKER = fileURLToPath(new URL('bonds/checker.js', import.meta.url))

interface Checker {
  readonly pid: number
  verify(): Promise<number>
  check(): Promise<number>
}

async function letters(origin: Origin): Promise<EncodedMessage[]> {
  const made: EncodedMessage[] = []
  for (let n = 0; n < COUNT; n++) {
    const [sender, recipient, digest] = [
      `user${n}@a.test`,
      `user${n}@b.test`,
      randomBytes(32).toString('hex'),
    ]
    made.push({ sender, recipient, digest, field: await origin(sender, recipient, digest) })
  }
  return made
}

async function startChecker(folder: string, stored: number, later: Defer): Promise<Checker> {
  const path = join(folder, `${stored}`)
  const [, receiver] = await writeTestnet(path, {
    domains: ['a.test', 'b.test'],
    basePort: await findFreePorts(2 * PORTS_PER_NODE),
  })
  await fillRegister(join(path, 'b.test'), stored)
  const child = fork(CHECKER, [path])
  const ended = once(child, 'exit')
  later(() => child.kill('SIGKILL') && ended)
  const answer = async (): Promise<number> => {
    const [rate] = await Promise.race([once(child, 'message'), ended])
    if (child.exitCode !== null) throw new Error('the checker failed')
    return rate
  }
  await answer()
  const origin = await originIn(join(path, 'a.test'), receiver?.key ?? '')
  const rate = (question: Question): Promise<number> => {
    child.send(question)
    return answer()
  }
  return { pid: child.pid ?? 0, verify: () => rate(COUNT), check: async () => rate(await letters(origin)) }
}

/** Durable checks of new bonds in a whole node, beside the one signature check that each must make. */
export default function (): Promise<Measurement[]> {
  return withScratch(async (folder, later) => {
    const small = await startChecker(folder, 100_000, later)
    const large = await startChecker(folder, 1_000_000, later)
    const { verify, few, many } = await sideBySide(ROUNDS, {
      verify: small.verify,
      few: small.check,
      many: large.check,
    })
    return [
      { name: 'node:crypto Ed25519 verifications', value: verify, unit: '/s' },
      { name: 'checks, with 100,000 bonds stored', value: few, unit: '/s' },
      { name: 'checks / verifications', value: few / verify, unit: 'x', atLeast: 0.4 },
      { name: 'checks, with a million stored', value: many, unit: '/s' },
      { name: 'a million / 100,000', value: many / few, unit: 'x', atLeast: 0.8 },
      { name: 'peak memory, with a million', value: memoryOf(large.pid).peak, unit: 'MB', atMost: 300 },
    ]
  })
}
