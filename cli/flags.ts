import { accessSync } from 'node:fs'
import type { Options } from 'yargs'
import { codeOf, Fault } from '../base/fault.ts'
import { isPackaged, PACKAGE_FOLDER } from '../base/package.ts'
import { Refusal } from '../base/refusal.ts'
import { inUnitOf, type NumberRange, readNumber } from '../base/typed-number.ts'

/** A flag that takes one piece of text. yargs would make a list of a repeated one. */
export function textFlag(name: string, describe: string) {
  const coerce = (value: string | string[]): string => {
    if (Array.isArray(value)) throw new Fault('usage', `--${name} was given more than once.`)
    return value
  }
  return { type: 'string', requiresArg: true, describe, coerce } satisfies Options
}

export function numberFlag(name: string, describe: string, range: NumberRange) {
  const coerce = (given: unknown): number => {
    if (Array.isArray(given)) throw new Fault('usage', `--${name} was given more than once.`)
    const value = readNumber(inUnitOf(name, given), range)
    if (value instanceof Refusal) throw new Fault('usage', `--${name} ${value.detail}.`)
    return value
  }
  return { requiresArg: true, describe, coerce } satisfies Options
}

export function countFlag(name: string, describe: string, min: number, max: number) {
  return numberFlag(name, describe, { min, max, isWhole: true })
}

export const json = { type: 'boolean', describe: 'Print the result as JSON' } satisfies Options

export const dir = {
  ...textFlag('dir', "The node's folder"),
  default: process.env.POEBOND_DIR || (isPackaged ? PACKAGE_FOLDER : undefined),
  defaultDescription: "$POEBOND_DIR, or the Debian package's",
  demandOption: "Name the node's folder with --dir or POEBOND_DIR.",
} satisfies Options

/** A command that is given an account, or is only completing a word, does not open the folder. */
export function assertCanOpenDir(args: Record<string, unknown>): void {
  if (typeof args.dir !== 'string' || args.account !== undefined || 'get-yargs-completions' in args) return
  try {
    accessSync(`${args.dir}/.`)
  } catch (error) {
    if (codeOf(error) === 'EACCES')
      throw new Fault(
        'usage',
        `this user may not read the node's folder, ${args.dir}. Run the command as root, or with sudo.`,
      )
  }
}
