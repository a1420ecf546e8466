import { existsSync } from 'node:fs'
import { buffer } from 'node:stream/consumers'
import type { Options } from 'yargs'
import { Fault } from '../base/fault.ts'
import { fieldsIn } from '../base/header.ts'
import { decodeSavedText } from '../base/saved-text.ts'
import { note } from './output.ts'

const FIELD = /^(?:[a-z][!-9;-~]*[ \t]*:|From )/i
const STAMP_FIELD = /^x-hashcash[ \t]*:/i
const BARE_STAMP = /^\d+:\d+:/m

export const stampsArgument = {
  type: 'string',
  array: true,
  describe: "With none, standard input is read: a stamp on each line, or a message's X-Hashcash headers",
} as const satisfies Options

/** The stamps on the command line, or else those on standard input. */
export async function givenStamps(args: readonly string[] = []): Promise<string[]> {
  const file = args.find((arg) => !arg.includes(':') && existsSync(arg))
  if (file)
    throw new Fault('usage', `${file} is a file, not a stamp. Give it on standard input: ... < ${file}`)
  if (args.length > 0) return args.map((stamp) => stamp.trim())
  if (process.stdin.isTTY) throw new Fault('usage', 'Give stamps as arguments or on standard input.')
  const stamps = stampsIn(decodeSavedText(await buffer(process.stdin)))
  if (stamps.length === 0) note('There is no stamp and no X-Hashcash header on standard input.')
  if (stamps.some((stamp) => stamp.includes('\ufffd'))) {
    note('Some stamps have bytes that are not UTF-8, which changes their hash. Save them as UTF-8.')
  }
  return stamps
}

/** The stamps in a text, which is either a list with one on each line or a mail message. */
export function stampsIn(saved: string): string[] {
  const text = saved.trimStart()
  const end = text.search(/\n\n|$/)
  const header = text.slice(0, end)
  if (!FIELD.test(header) || BARE_STAMP.test(header)) return filled(text.split('\n')).map(withoutName)
  // What `hashcash -X` prints is a list as well, and blank lines in it begin no body.
  const isList = !/^(?!x-hashcash[ \t]*:)\S/im.test(text)
  // The reference tool folds in the middle of a stamp, so the fold's whitespace goes too (unlike RFC 5322).
  return [...fieldsIn(isList ? text : header)]
    .filter(({ name }) => name.toLowerCase() === 'x-hashcash')
    .map(({ value }) => filled(value.split('\n')).join(''))
}

function filled(lines: string[]): string[] {
  return lines.map((line) => line.trim()).filter((line) => line !== '')
}

function withoutName(line: string): string {
  return line.replace(STAMP_FIELD, '').trim()
}
