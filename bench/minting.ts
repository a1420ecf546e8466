import { spawnSync } from 'node:child_process'
import { createSHA1 } from 'hash-wasm'
import { loadNativeArgon2id } from '../bonds/work/argon2-native.ts'
import type { Order, WorkName } from '../bonds/work/work.ts'
import type { Kernel } from '../minting/kernel/kernel.ts'
import { Minter } from '../minting/mint.ts'
import { ADDON_FOLDER, findAddon, kernelInUse, kernelsIn } from '../minting/native/load.ts'
import { MAX_MINTED_BITS, orderOf } from '../minting/order.ts'
import { type Native, search } from '../minting/search.ts'
import { type Measurement, median, sideBySide, type Times, timed } from './measure.ts'
import { openChromium, type PageRate } from './minting/chromium.ts'
import { libsodiumRate } from './minting/libsodium.ts'
import type { Defer } from './process.ts'

const ROUNDS = 5
const SECONDS = 1
const RESOURCE = 'alice@example.com'

/** How many times the stock tool's rate one thread should reach. */
const TARGETS: Record<Kernel['name'], number> = { wasm: 2, neon: 2, avx2: 7, avx512: 12 }

/** The stock tool's rate over some real stamps, from the tries that it reports and the shell's count of its time. */
async function stockTool(): Promise<number> {
  const script = `TIMEFORMAT='seconds: %U %S'; time hashcash -mv -b 21 ${`${RESOURCE} `.repeat(4)}`
  const { stderr } = spawnSync('bash', ['-c', script], {
    encoding: 'utf8',
    env: { ...process.env, LC_ALL: 'C' },
  })
  let tries = 0
  for (const [, count] of stderr.matchAll(/tries: (\d+)/g)) tries += Number(count)
  if (tries === 0) throw new Error(`This benchmark needs the program hashcash. ${stderr}`)
  const [, user, system] = /seconds: (\S+) (\S+)/.exec(stderr) ?? []
  return tries / (Number(user) + Number(system))
}

/** hash-wasm called for each try, and at its best: one SHA-1 block, with a counter that is changed in place. */
async function plainLoop(): Promise<number> {
  const hasher = await createSHA1()
  const stamp = Buffer.from(`1:20:261221:${RESOURCE}::c2FsdHNhbHQ:0000`)
  const tries = 1_000_000
  const { cpu } = await timed(() => {
    for (let counter = 0; counter < tries; counter++) {
      stamp.writeUInt32BE(counter, stamp.length - 4)
      hasher.init().update(stamp).digest('binary')
    }
  })
  return tries / cpu
}

/** The search on this thread. With nothing native it is as a browser runs it. */
async function searchWith(work: WorkName, native: Native = {}): Promise<number> {
  let tries = 0
  const { cpu } = await timed(async () => {
    for (let slice = 0; slice < 10; slice++)
      tries += (await search(endless(work), 100 * SECONDS, native)).tries
  })
  return tries / cpu
}

function endless(work: WorkName): Order {
  return orderOf(RESOURCE, { work, bits: MAX_MINTED_BITS })
}

/** Through the same threads and the same verifier as `poebond mint`. It ends with a slice, so that all time is counted. */
async function mintFor(minter: Minter, work: WorkName): Promise<Times & { tries: number }> {
  const [stop, end] = [new AbortController(), performance.now() + 1000 * SECONDS]
  let tries = 0
  const onTries = (more: number): void => {
    tries += more
    if (performance.now() >= end) stop.abort()
  }
  const times = await timed(() =>
    minter
      .mint(endless(work), stop.signal, onTries)
      .catch((error) => stop.signal.aborted || Promise.reject(error)),
  )
  return { ...times, tries }
}

/** Rates are by processor time, but for the last ratio, which is by the clock. */
async function sha1Figures(inChromium: PageRate): Promise<Measurement[]> {
  const [single, pair] = [new Minter({ threads: 1 }), new Minter({ threads: 2 })]
  const kernel = (await kernelInUse()).kernel ?? 'wasm'
  const addon = findAddon(ADDON_FOLDER)
  // A processor with AVX-512 has AVX2 as well, which no minter would choose there.
  const second = addon ? kernelsIn(addon).find(({ name }) => name !== kernel) : undefined
  const byClock = { one: [] as number[], two: [] as number[], cores: [] as number[] }
  const { stock, loop, wasm, other, one, two, chromium } = await sideBySide(ROUNDS, {
    stock: stockTool,
    loop: plainLoop,
    wasm: () => searchWith('sha1'),
    other: async () => (second ? searchWith('sha1', { kernel: second }) : 0),
    async one() {
      const { tries, cpu, wall } = await mintFor(single, 'sha1')
      byClock.one.push(tries / wall)
      return tries / cpu
    },
    async two() {
      const { tries, cpu, wall } = await mintFor(pair, 'sha1')
      byClock.two.push(tries / wall)
      byClock.cores.push(cpu / wall)
      return tries / cpu
    },
    chromium: () => inChromium(endless('sha1'), SECONDS),
  })
  const millions = (name: string, rate: number): Measurement => ({
    name,
    value: rate / 1e6,
    unit: 'M hashes/s',
  })
  const againstStock = (name: Kernel['name'], rate: number, title: string = name): Measurement => ({
    name: `${title} / hashcash`,
    value: rate / stock,
    unit: 'x',
    atLeast: TARGETS[name],
  })
  return [
    millions('hashcash', stock),
    millions('hash-wasm loop', loop),
    millions('WebAssembly', wasm),
    millions('WebAssembly in Chromium', chromium),
    millions(`one thread, ${kernel}`, one),
    millions('each of two threads', two),
    againstStock(kernel, one),
    ...(second ? [millions(second.name, other), againstStock(second.name, other)] : []),
    againstStock('wasm', wasm, 'WebAssembly'),
    { name: 'WebAssembly / hash-wasm loop', value: wasm / loop, unit: 'x', atLeast: 8 },
    // Much under 2 means that the machine was busy, and that the last ratio says little.
    { name: 'processor time of two threads', value: median(byClock.cores), unit: 'cores' },
    { name: 'two threads / one', value: median(byClock.two) / median(byClock.one), unit: 'x', atLeast: 1.8 },
  ]
}

async function argon2idFigures(inChromium: PageRate): Promise<Measurement[]> {
  if (!(await loadNativeArgon2id())) throw new Error('This benchmark needs the package @node-rs/argon2.')
  const minter = new Minter({ threads: 1 })
  const rates = await sideBySide(ROUNDS, {
    'hash-wasm in Chromium': () => inChromium(endless('argon2id'), SECONDS, 'hash-wasm'),
    'kernel in Chromium': () => inChromium(endless('argon2id'), SECONDS),
    'kernel in Node': () => searchWith('argon2id'),
    native: () => mintFor(minter, 'argon2id').then(({ tries, cpu }) => tries / cpu),
    libsodium: async () => libsodiumRate(SECONDS),
  })
  const ratio = (ours: keyof typeof rates, peer: keyof typeof rates): Measurement => ({
    name: `Argon2id, ${ours} / ${peer}`,
    value: rates[ours] / rates[peer],
    unit: 'x',
  })
  return [
    ...Object.entries(rates).map(([name, value]) => ({ name: `Argon2id, ${name}`, value, unit: 'hashes/s' })),
    { ...ratio('kernel in Chromium', 'hash-wasm in Chromium'), atLeast: 2 },
    ratio('kernel in Chromium', 'native'),
    ratio('native', 'libsodium'),
  ]
}

export default async function (_folder: string, defer: Defer): Promise<Measurement[]> {
  const inChromium = await openChromium(defer)
  return [...(await sha1Figures(inChromium)), ...(await argon2idFigures(inChromium))]
}
