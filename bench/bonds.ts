import { fork } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { join } from 'node:path'
import { systemClock } from '../base/time.ts'
import type { Key } from '../bonds/keys.ts'
import { BOUND_LIFE } from '../bonds/stamp.ts'
import { windowFrom } from '../bonds/window.ts'
import { withEntry } from '../node/bonds/evidence/register.ts'
import { configuredNetwork } from '../node/config/node.ts'
import { Folder } from '../node/folder.ts'
import { openLevelStore } from '../node/store/level.ts'
import type { TestnetNode } from '../node/testnet/write.ts'
import type { EncodedMessage, Question } from './bonds/checker.ts'
import { type Origin, originIn } from './bonds/origin.ts'
import { inSequence, type Measurement, sideBySide } from './measure.ts'
import { writePair } from './nodes.ts'
import { type Defer, killLater, memoryOf, scriptPath } from './process.ts'

const ROUNDS = 9
const COUNT = 5000
const FILLED_AT_ONCE = 2000

interface Checker {
  readonly pid: number
  verify(): Promise<number>
  check(): Promise<number>
}

async function bondedMessage(origin: Origin, n: number): Promise<EncodedMessage> {
  const [sender, recipient] = [`user${n}@a.test`, `user${n}@b.test`]
  const digest = randomBytes(32).toString('hex')
  return { sender, recipient, digest, field: await origin(sender, recipient, digest) }
}

/** Puts delivered pledges in a stopped node's register. They are random bytes, which take the room of real ones. */
async function fillRegister({ dir, key: receiver }: TestnetNode, origin: Key, count: number): Promise<void> {
  const folder = new Folder(dir)
  const network = configuredNetwork(await folder.config())
  const store = await openLevelStore(folder.storePath)
  const now = systemClock()
  const terms = { origin, receiver, bondExpires: now + BOUND_LIFE, window: windowFrom(now), releases: [] }
  const add = (): Promise<unknown> => {
    const noise = randomBytes(160)
    const hex = (at: number): string => noise.toString('hex', at, at + 32)
    const pledge = { ...terms, bond: hex(0), tag: hex(32), id: hex(64), signature: noise.subarray(96) }
    return withEntry(
      store,
      pledge,
      now,
      async (entry) => entry.hold(network, pledge) ?? entry.deliver(pledge),
    )
  }
  for (let done = 0; done < count; done += FILLED_AT_ONCE)
    await Promise.all(Array.from({ length: FILLED_AT_ONCE }, add))
  await store.close()
}

async function startChecker(folder: string, stored: number, defer: Defer): Promise<Checker> {
  const [a, b] = await writePair(join(folder, `${stored}`))
  await fillRegister(b, a.key, stored)
  const child = fork(scriptPath('bonds/checker.js'), [b.dir])
  const ended = killLater(defer, child)
  const answer = async (): Promise<number> => {
    const [rate] = await Promise.race([once(child, 'message'), ended])
    if (child.exitCode !== null) throw new Error('the checker failed')
    return rate
  }
  await answer()
  const origin = await originIn(a.dir, b.key)
  const rate = (question: Question): Promise<number> => {
    child.send(question)
    return answer()
  }
  const check = async (): Promise<number> => rate(await inSequence(COUNT, (n) => bondedMessage(origin, n)))
  return { pid: child.pid ?? 0, verify: () => rate(COUNT), check }
}

/** Durable checks of new bonds in a whole node, beside the one signature check that each must make. */
export default async function (folder: string, defer: Defer): Promise<Measurement[]> {
  const small = await startChecker(folder, 100_000, defer)
  const large = await startChecker(folder, 1_000_000, defer)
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
}
