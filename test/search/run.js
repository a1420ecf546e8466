// npm run search                     a long run; DEPTH, RUNS and SEED change it
// npm run search -- fixes [NAME...]  takes each fix out in turn, and fails unless the search then finds a breach
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build } from 'esbuild'
import { FIXES, without } from './fixes.js'

const root = fileURLToPath(new URL('../..', import.meta.url))
const [command, ...names] = process.argv.slice(2)
// Without a fix, the search stops at its first breach.
const { DEPTH = 2, RUNS = command === 'fixes' ? 50_000 : 24_000, SEED: seed = 1 } = process.env
const runs = Number(RUNS)

/** The search, bundled with the source, in which `changed` has other texts for some files. No source file is written. */
async function load(name, changed = new Map()) {
  const read = ({ path }) => (changed.has(path) ? { contents: changed.get(path), loader: 'ts' } : undefined)
  // Inside the package, so that its imports are found.
  const outfile = join(root, `dist/search-${name}-${process.pid}.js`)
  try {
    await build({
      entryPoints: [join(root, 'test/search/search.ts')],
      outfile,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      logLevel: 'error',
      plugins: [{ name, setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, read) }],
    })
    return await import(pathToFileURL(outfile))
  } finally {
    await rm(outfile, { force: true })
  }
}

async function timed(search) {
  const before = process.cpuUsage()
  const result = await search()
  const { user, system } = process.cpuUsage(before)
  const [steps, states] = [result.steps, result.states].map((count) => count.toLocaleString('en'))
  return {
    ...result,
    figures: `depth ${result.depth}, ${steps} steps, ${states} states, ${Math.round((user + system) / 1e6)} s of processor time`,
  }
}

async function longRun() {
  const { everyOrder, randomOrders } = await load('whole')
  for (const [title, search] of [
    ['Every order', () => everyOrder(Number(DEPTH))],
    [`${runs} random orders with seed ${seed}`, () => randomOrders({ seed, runs })],
  ]) {
    const { breach, figures } = await timed(search)
    console.log(`${title}: ${figures}\n${breach?.text ?? 'No breach.'}`)
    if (breach) process.exitCode = 1
  }
}

async function takeFixesOut(names) {
  for (const name of names) {
    const { randomOrders } = await load(name, without(name))
    const { breach, figures, ...done } = await timed(() => randomOrders({ seed, runs, ...FIXES[name] }))
    console.log(`Without ${name}: ${done.runs} runs, ${figures}\n${breach?.text ?? 'NO BREACH WAS FOUND.'}\n`)
    if (!breach) process.exitCode = 1
  }
}

if (command === 'fixes') await takeFixesOut(names.length > 0 ? names : Object.keys(FIXES))
else if (command === undefined) await longRun()
else throw new Error(`There is no command "${command}". Give "fixes", or nothing for a long run.`)
