import { type Reason, Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { canonicalAddress } from './address.ts'
import { checkLife, lifeOf, parseStamp, type Stamp, workOf, worth } from './stamp.ts'
import { sha1 } from './work/sha1.ts'
import type { Work, WorkName } from './work/work.ts'

/** What a stamp must meet to be valid. */
interface StampRequirements {
  readonly bits: number
  /** Any resource will do, if this is absent. */
  readonly resource: string | undefined
  readonly now: Seconds
}

export interface StampVerdict {
  readonly stamp: string
  readonly valid: boolean
  /** The stamp's worth in bits, whatever its date and resource. */
  readonly value: number
  readonly reason: Reason | null
  /** The reason in a sentence. */
  readonly detail: string | null
}

/** Judges any hashcash stamp on its own, with no network and no memory of stamps already spent. */
export async function judgeStamp(text: string, terms: StampRequirements): Promise<StampVerdict> {
  const stamp = parseStamp(text)
  if (stamp instanceof Refusal) return verdict(text, 0, stamp)
  const work = await loadWork(workOf(stamp))
  const value = worth(stamp, await work.zeroBits(text))
  return verdict(text, value, shortfall(stamp, value, terms))
}

function shortfall(stamp: Stamp, value: number, terms: StampRequirements): Refusal | undefined {
  const { bits, resource, now } = terms
  if (value < (stamp.claimedBits ?? 0)) {
    return new Refusal('weak', `the stamp's hash falls short of the ${stamp.claimedBits} bits that it claims`)
  }
  if (value < bits) return new Refusal('weak', `the stamp is worth ${value} bits, not ${bits}`)
  if (resource !== undefined && canonical(resource) !== canonical(stamp.resource)) {
    return new Refusal('wrong-resource', `the stamp is for "${stamp.resource}", not "${resource}"`)
  }
  const expires = checkLife(stamp, lifeOf(stamp), now)
  return expires instanceof Refusal ? expires : undefined
}

function canonical(resource: string): string {
  return canonicalAddress(resource) ?? resource.toLowerCase().normalize('NFC')
}

function verdict(stamp: string, value: number, refusal: Refusal | undefined): StampVerdict {
  return { stamp, valid: !refusal, value, reason: refusal?.reason ?? null, detail: refusal?.detail ?? null }
}

/** The work of this name. A command that meets only SHA-1 never pays for loading Argon2id. */
export async function loadWork(name: WorkName): Promise<Work> {
  return name === 'sha1' ? sha1 : (await import('./work/argon2id.ts')).argon2idWork
}
