import { Refusal } from '../base/refusal.ts'
import { parseStamp, workOf, worth } from '../bonds/stamp.ts'
import { WORK_NAMES, type Work } from '../bonds/work/work.ts'
import { canonical, FACE, type Face, formatFace, HEX } from './ticket.ts'

export const CHALLENGES = [...WORK_NAMES, 'captcha'] as const
export type ChallengeKind = (typeof CHALLENGES)[number]

/** A ticket that has yet to be paid for. The issuer's seal covers the price. */
export interface Kit extends Face {
  readonly challenge: ChallengeKind
  /** The bits of work, or the CAPTCHA's id. */
  readonly puzzle: string
  readonly seal: string
}

const KIT = new RegExp(`^kit1:${FACE}:(${CHALLENGES.join('|')}):([0-9a-f]{1,64}):(${HEX})$`)

/** All of a kit that comes before its seal. */
export function kitStem(kit: Omit<Kit, 'seal'>): string {
  return `kit1:${formatFace(kit)}:${kit.challenge}:${kit.puzzle}`
}

export function formatKit(kit: Kit): string {
  return `${kitStem(kit)}:${kit.seal}`
}

export function parseKit(typed: string): Kit | Refusal {
  const match = KIT.exec(canonical(typed))
  if (!match) {
    return new Refusal('malformed', 'a kit reads kit1:ISSUER:SERIAL:EXPIRY:ACCOUNT:CHALLENGE:PUZZLE:SEAL')
  }
  const [, issuer = '', serial, expires, account = '', challenge, puzzle = '', seal = ''] = match
  const face = { issuer, serial: Number(serial), expires: Number(expires), account }
  return { ...face, challenge: challenge as ChallengeKind, puzzle, seal }
}

/** What a stamp for this kit is minted on. Nobody can know it before the kit is issued. */
export function resourceOf({ seal }: Kit): string {
  return `ticket-${seal}`
}

/** Whether a stamp answers a kit whose challenge is this work. The hash, which can be costly, comes last. */
export async function checkWork(kit: Kit, work: Work, answer: string): Promise<Refusal | undefined> {
  const stamp = parseStamp(answer)
  if (stamp instanceof Refusal) return wrong(stamp.detail)
  if (stamp.resource !== resourceOf(kit)) return wrong(`the stamp is not for ${resourceOf(kit)}`)
  if (workOf(stamp) !== work.name) return wrong(`the stamp's work is not ${work.name}`)
  const value = worth(stamp, await work.zeroBits(stamp.text))
  return value < Number(kit.puzzle) ? wrong(`the stamp is worth ${value} bits, not ${kit.puzzle}`) : undefined
}

function wrong(detail: string): Refusal {
  return new Refusal('wrong-answer', detail)
}
