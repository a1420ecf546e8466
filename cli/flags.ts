import type { Options } from 'yargs'
import { Fault } from '../base/fault.ts'

/** A flag that takes one piece of text. yargs would make a list of a repeated one. */
export function textFlag(name: string, describe: string) {
  const coerce = (value: string | string[]): string => {
    if (Array.isArray(value)) throw new Fault('usage', `--${name} was given more than once.`)
    return value
  }
  return { type: 'string', requiresArg: true, describe, coerce } satisfies Options
}

export function countFlag(name: string, describe: string, min: number, max: number) {
  const coerce = (value: unknown): number => {
    const count = /^\d+$/.test(String(value)) ? Number(value) : Number.NaN
    if (min <= count && count <= max) return count
    throw new Fault('usage', `--${name} takes a whole number from ${min} to ${max}, not "${value}".`)
  }
  return { requiresArg: true, describe, coerce } satisfies Options
}

export const json = { type: 'boolean', describe: 'Print the result as JSON' } satisfies Options

export const dir = {
  ...textFlag('dir', "The node's folder"),
  default: process.env.POEBOND_DIR || undefined,
  defaultDescription: '$POEBOND_DIR',
  demandOption: "Name the node's folder with --dir or POEBOND_DIR.",
} satisfies Options
