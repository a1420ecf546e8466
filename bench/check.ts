import { execFileSync } from 'node:child_process'
import { type Measurement, millisecondsOf, sideBySide } from './measure.ts'
import { MAIN } from './process.ts'

const ROUNDS = 21

function node(...args: string[]): string {
  return execFileSync(process.execPath, args, { encoding: 'utf8' })
}

/** A mail filter may run `poebond check` for every message, so its start-up is what counts. */
export default async function (): Promise<Measurement[]> {
  const stamp = node(MAIN, 'mint', 'bob@example.com', '--bits', '12').trim()
  const { bare, check } = await sideBySide(ROUNDS, {
    bare: () => millisecondsOf(() => node('-e', '0')),
    check: () => millisecondsOf(() => node(MAIN, 'check', stamp)),
  })
  return [
    { name: 'node -e 0', value: bare, unit: 'ms' },
    { name: 'poebond check', value: check, unit: 'ms' },
    { name: 'poebond check / node -e 0', value: check / bare, unit: 'x', atMost: 5 },
  ]
}
