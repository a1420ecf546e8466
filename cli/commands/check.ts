import { Fault } from '../../base/fault.ts'
import { type Seconds, systemClock } from '../../base/time.ts'
import { instantIn } from '../../base/typed-time.ts'
import type { StampVerdict } from '../../bonds/check-stamp.ts'
import { MAX_BITS } from '../../bonds/stamp.ts'
import { command } from '../command.ts'
import { countFlag, json, textFlag } from '../flags.ts'
import { EXIT, report } from '../output.ts'
import { givenStamps, stampsArgument } from '../stamp-list.ts'

export default command({
  usage: 'check [stamps..]',
  summary: 'Check hashcash stamps',
  positionals: { stamps: stampsArgument },
  flags: {
    bits: { ...countFlag('bits', 'The least that a stamp must be worth', 0, MAX_BITS), default: 1 },
    resource: textFlag('resource', 'The address or other name that a stamp must be for'),
    at: textFlag('at', 'Judge dates as at this ISO 8601 time (UTC unless it says otherwise)'),
    json,
  },
  examples: [
    ['check --bits 20 --resource bob@example.com < message.eml', "Check a message's stamps"],
    ['check 1:20:040806:foo::65f460d0726f420d:13a6b8 --at 2004-08-07', 'Check an old stamp in its day'],
  ],
  async run({ stamps: given, bits, resource, at, json }) {
    const now = at === undefined ? systemClock() : parseTime(at)
    const { judgeStamp } = await import('../../bonds/check-stamp.ts')
    const stamps = await givenStamps(given)
    let allValid = stamps.length > 0
    for (const stamp of stamps) {
      const verdict = await judgeStamp(stamp, { bits, resource, now })
      report(json, verdict, inWords)
      allValid &&= verdict.valid
    }
    return allValid ? EXIT.ok : EXIT.no
  },
})

function parseTime(text: string): Seconds {
  const instant = instantIn(text)
  if (instant !== undefined) return instant
  throw new Fault('usage', `--at takes a time such as 2026-01-31 or 2026-01-31T12:00:00Z, not "${text}".`)
}

function inWords({ stamp, valid, value, reason, detail }: StampVerdict): string {
  return valid ? `valid, ${value} bits: ${stamp}` : `invalid, ${reason} (${detail}): ${stamp}`
}
