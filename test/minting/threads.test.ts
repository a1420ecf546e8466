import { expect, test } from 'vitest'
import { Minter, Scheduler } from '../../minting/mint.ts'
import { execute, ROOT } from '../support/cli.ts'
import { order, zeroBits } from '../support/minting.ts'

/** Runs a module in a process of its own, which must end by itself, and gives what it printed. */
async function inProcess(body) {
  const script = `
    import { readdirSync, readFileSync } from 'node:fs'
    import { mint, mintInBackground } from './dist/minting/mint.js'
    const order = (bits) => ({ ...${JSON.stringify(order())}, bits })
    let started = 0
    process.on('worker', () => started++)
    ${body}`
  const run = await execute(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT })
  expect(run).toMatchObject({ code: 0, stderr: '' })
  return JSON.parse(run.stdout)
}

test('a cheap order starts no thread, later ones reuse theirs, and idle threads let the process end', async () => {
  const counts = await inProcess(`
    const counts = []
    for (const bits of [16, 19, 19, 19]) counts.push(await mint(order(bits)).then(() => started))
    console.log(JSON.stringify(counts))`)
  expect(counts[1]).toBeGreaterThan(0)
  expect(counts).toEqual([0, counts[1], counts[1], counts[1]])
})

test.runIf(process.platform === 'linux')(
  'background minting lowers the priority of its own threads alone',
  async () => {
    const { before, after, lowest } = await inProcess(`
    const niceness = (task) => Number(readFileSync('/proc/self/task/' + task + '/stat', 'utf8').split(') ')[1].split(' ')[16])
    const before = niceness(process.pid)
    await mintInBackground(order(19))
    const lowest = Math.max(...readdirSync('/proc/self/task').map(niceness))
    console.log(JSON.stringify({ before, after: niceness(process.pid), lowest }))`)
    expect({ after, lowest }).toEqual({ after: before, lowest: 19 })
  },
)

test('on one thread, an endless order does not starve a short one, and can be called off', async () => {
  const { mint } = new Minter({ threads: 1 })
  const stop = new AbortController()
  const endless = mint(order({ bits: 60 }), stop.signal)
  expect(zeroBits(await mint(order({ bits: 19 })))).toBeGreaterThanOrEqual(19)
  stop.abort()
  await expect(endless).rejects.toMatchObject({ name: 'AbortError' })
  await expect(mint(order(), stop.signal)).rejects.toMatchObject({ name: 'AbortError' })
})

test('several threads give as many stamps as were asked for, all different', async () => {
  const stamps = []
  for await (const stamp of new Minter({ threads: 2 }).stamps(order({ bits: 15 }), { count: 20 }))
    stamps.push(stamp)
  expect(stamps).toHaveLength(20)
  expect(new Set(stamps).size).toBe(20)
  expect(Math.min(...stamps.map(zeroBits))).toBeGreaterThanOrEqual(15)
})

test('stamps that were found but not yet read survive an abort', async () => {
  const stop = new AbortController()
  let slices = 0
  const pool = new Scheduler([
    async () => {
      if (++slices === 4) stop.abort()
      return { stamp: `stamp ${slices}`, tries: 1 }
    },
  ])
  const read = []
  const reading = async () => {
    for await (const stamp of pool.stamps(order(), { count: 9, signal: stop.signal })) {
      await expect.poll(() => stop.signal.aborted).toBe(true)
      read.push(stamp)
    }
  }
  await expect(reading()).rejects.toMatchObject({ name: 'AbortError' })
  expect(read).toEqual(['stamp 1', 'stamp 2', 'stamp 3'])
})

test('a searcher that fails spoils one order, and serves the next', async () => {
  let slices = 0
  const pool = new Scheduler([
    async () => (++slices === 1 ? Promise.reject(new Error('no memory')) : { stamp: 's', tries: 1 }),
  ])
  await expect(pool.stamps(order(), {}).next()).rejects.toThrow('no memory')
  expect((await pool.stamps(order(), {}).next()).value).toBe('s')
})
