import { cpus, loadavg } from 'node:os'
import { columns, note, print } from '../cli/output.ts'
import type { Measurement } from './measure.ts'
import { type Defer, withScratch } from './process.ts'

type Benchmark = (folder: string, defer: Defer) => Promise<Measurement[]>

/** In the order that they run. Each is the default export of `<name>.ts`. */
const BENCHMARKS = [
  'minting', // Hashes a second, beside the stock tool and a plain loop.
  'check', // The time of `poebond check`, beside Node's own start.
  'captchas', // What Tesseract reads, the size of a batch, and the cost of guessing.
  'bonds', // Durable checks, beside bare signature checks and with a million bonds stored.
  'postfix', // Postfix with our milter, with OpenDKIM and with neither.
  'corpus', // Where SpamAssassin's public corpus lands with the node, beside where it lands without.
  'fields', // The processor time of hostile header fields, beside plain ones.
  'fuzz', // The most costly text on each path by which a stranger's bytes reach a parser.
  'floods', // How long honest mail waits during each kind of flood, beside its wait with none.
  'tickets', // Durable cancels and batches beside a bare route, and the bytes that a ticket takes.
  'simulation', // The million-message blast, and a conviction among real nodes.
  'pool', // Pledges from the pool beside those from wallets, and from a very large wallet.
  'history', // Searches among a million messages, beside reading them all.
  'hosts', // Two nodes on one PostgreSQL, racing for the same wallets and the same pool.
]

function meetsTarget({ value, atLeast = -Infinity, atMost = Infinity }: Measurement): boolean {
  return atLeast <= value && value <= atMost
}

function cells(figure: Measurement): string[] {
  const { name, value, unit, atLeast, atMost } = figure
  const bounds = [
    atLeast === undefined ? [] : `at least ${atLeast}`,
    atMost === undefined ? [] : `at most ${atMost}`,
  ].flat()
  const target = bounds.length > 0 ? `${meetsTarget(figure) ? 'met' : 'MISSED'}: ${bounds.join(', ')}` : ''
  const rounding = Number.isInteger(value) ? {} : { maximumSignificantDigits: 3 }
  return [`  ${name}`, `${value.toLocaleString('en', rounding)} ${unit}`, target]
}

/** Whether the benchmark met all of its targets. */
async function run(name: string): Promise<boolean> {
  print(`\n${name}`)
  const benchmark: Benchmark = (await import(`./${name}.js`)).default
  const figures = await withScratch(benchmark)
  print(columns(figures.map(cells)))
  return figures.every(meetsTarget)
}

const named = process.argv.slice(2)
const unknown = named.find((name) => !BENCHMARKS.includes(name))
if (unknown !== undefined) {
  note(`There is no benchmark "${unknown}". Choose from ${BENCHMARKS.join(', ')}.`)
  process.exit(2)
}

print(`${cpus().length} x ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0]?.toFixed(1)}`)
for (const name of named.length > 0 ? named : BENCHMARKS) {
  if (!(await run(name))) process.exitCode = 1
}
