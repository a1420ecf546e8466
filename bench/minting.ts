import { spawnSync } from 'node:child_process'
import { createSHA1 } from 'hash-wasm'
import { Minter } from '../minting/minter.ts'
import { orderOf } from '../minting/order.ts'
import { measureRate } from '../minting/rate.ts'
import type { Measurement } from './figure.ts'
import { median, sideBySide, timed } from './measure.ts'

const ROUNDS = 5
const SECONDS = 1
const RESOURCE = 'alice@example.com'

/** The stock tool's rate over some real stamps, from the tries that it reports. */
async function stockTool(): Promise<number> {
  const args = ['-mv', '-b', '22', ...Array<string>(4).fill(RESOURCE)]
  let tries = 0
  const { wall } = await timed(() => {
    const { error, stderr } = spawnSync('hashcash', args, { encoding: 'utf8' })
    if (error) throw new Error('This benchmark needs the program hashcash.', { cause: error })
    for (const [, count] of stderr.matchAll(/tries: (\d+)/g)) tries += Number(count)
  })
  if (tries === 0) throw new Error('hashcash reported no tries.')
  return tries / wall
}

/** hash-wasm called for each try, and at its best: one SHA-1 block, with a counter that is changed in place. */
async function plainLoop(): Promise<number> {
  const hasher = await createSHA1()
  const stamp = Buffer.from(`1:20:261221:${RESOURCE}::c2FsdHNhbHQ:0000`)
  const tries = 2_000_000
  const { wall } = await timed(() => {
    for (let counter = 0; counter < tries; counter++) {
      stamp.writeUInt32BE(counter, stamp.length - 4)
      hasher.init().update(stamp).digest('binary')
    }
  })
  return tries / wall
}

/** Rates by the clock, through the same threads and the same verifier as `poebond mint`. */
export default async function (): Promise<Measurement[]> {
  const [single, pair] = [new Minter({ threads: 1 }), new Minter({ threads: 2 })]
  const cores: number[] = []
  const { stock, loop, one, two, argon2id } = await sideBySide(ROUNDS, {
    stock: stockTool,
    loop: plainLoop,
    one: () => measureRate(single, orderOf(RESOURCE, {}), SECONDS),
    async two() {
      let rate = 0
      const { cpu, wall } = await timed(async () => {
        rate = await measureRate(pair, orderOf(RESOURCE, {}), SECONDS)
      })
      cores.push(cpu / wall)
      return rate
    },
    argon2id: () => measureRate(single, orderOf(RESOURCE, { work: 'argon2id' }), SECONDS / 2),
  })
  const millions = (name: string, rate: number): Measurement => ({
    name,
    value: rate / 1e6,
    unit: 'M hashes/s',
  })
  return [
    millions('hashcash', stock),
    millions('hash-wasm loop', loop),
    millions('one thread', one),
    millions('two threads', two),
    { name: 'one thread, Argon2id', value: argon2id, unit: 'hashes/s' },
    // Much under 2 means that the machine was busy, and that the last ratio says little.
    { name: 'processor time of two threads', value: median(cores), unit: 'cores' },
    { name: 'one thread / hashcash', value: one / stock, unit: 'x', atLeast: 2 },
    { name: 'one thread / hash-wasm loop', value: one / loop, unit: 'x', atLeast: 8 },
    { name: 'two threads / one', value: two / one, unit: 'x', atLeast: 1.8 },
  ]
}
