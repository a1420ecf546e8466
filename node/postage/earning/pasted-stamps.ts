import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import type { StampTaker } from './stamps.ts'

const MOST_PASTED = 20

export const pastedStamps = z.object({ stamp: z.string() })

/** Takes every good stamp of those that were pasted in a form. Resolves to a refusal if any was bad, or none new. */
export async function handIn(intake: StampTaker, text: string): Promise<Refusal | undefined> {
  // A terminal or a mail header may have broken a stamp over lines, so only the start of a stamp parts them.
  const stamps = text
    .replace(/x-hashcash:/gi, '')
    .trim()
    .split(/(?<=\s)(?=1:\d+:\d+:)/)
    .map((stamp) => stamp.replace(/[\r\n]\s*/g, '').trim())
  if (stamps.length > MOST_PASTED)
    return new Refusal('over-limit', `hand in at most ${MOST_PASTED} stamps at once`)
  let refusal: Refusal | undefined
  let added = 0
  for (const stamp of stamps) {
    const taken = await intake.take(stamp)
    if (taken instanceof Refusal) refusal ??= taken
    else if (taken.added) added++
  }
  if (added === 0)
    return refusal ?? new Refusal('duplicate', 'that was handed in before, and counts only once')
  return (
    refusal && new Refusal(refusal.reason, `only ${added} of ${stamps.length} were added: ${refusal.detail}`)
  )
}
