import { readFile } from 'node:fs/promises'
import { gunzipSync } from 'node:zlib'
import { Fault, messageOf } from '../../base/fault.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import { DAY } from '../../base/time.ts'
import { Letters, type LineReader } from './letters.ts'
import { isLogLine, postfixLogReader } from './postfix-log.ts'

const LONGEST_TRACE = 100 * 365 * DAY

function listReader(letters: Letters): LineReader {
  return (line) => {
    const [sender, recipient, time = '', ...more] = line.split(/\s*[,;]\s*|\s+/)
    if (!sender || !recipient || !time || more.length > 0)
      return 'expected a sender, a recipient and a time in seconds'
    if (!/^\d{1,12}(?:\.\d+)?$/.test(time)) return 'the time must be a number of seconds'
    letters.add(sender, recipient, Number(time))
    return undefined
  }
}

/** The letters in a list or a Postfix log. Throws a fault that names the first line which is neither. */
export function parseTrace(path: string, text: string): Letters {
  const letters = new Letters()
  let read: LineReader | undefined
  for (const [index, untrimmed] of text.split('\n').entries()) {
    const line = untrimmed.trim()
    if (!line || /^[%#]/.test(line)) continue
    read ??= (isLogLine(line) || line.startsWith('-- ') ? postfixLogReader : listReader)(letters)
    const problem = read(line)
    if (problem)
      throw new Fault(
        'usage',
        `${path}, line ${index + 1}: ${problem}, not ${JSON.stringify(line.slice(0, 80))}.`,
      )
  }
  const { times } = letters
  if (times.length === 0) throw new Fault('usage', `${path} shows no message that was delivered.`)
  if (times.reduce((a, b) => Math.max(a, b)) - times.reduce((a, b) => Math.min(a, b)) > LONGEST_TRACE)
    throw new Fault('usage', `${path} spans over 100 years. Its times must be in seconds.`)
  return letters
}

export async function readTrace(path: string): Promise<Letters> {
  const text = await readFile(path)
    .then((saved) => decodeSavedText(saved[0] === 0x1f && saved[1] === 0x8b ? gunzipSync(saved) : saved))
    .catch((error) => {
      throw new Fault('usage', `Cannot read the trace ${path}: ${messageOf(error)}`)
    })
  return parseTrace(path, text)
}
