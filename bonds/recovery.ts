import { Refusal } from '../base/refusal.ts'
import { DAY, type Seconds } from '../base/time.ts'
import { type Hash, hashShape } from './hash.ts'
import { type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import { type Claim, type Network, signClaim, verifyClaim } from './network.ts'
import { cborField } from './versioned-field.ts'
import { SKEW } from './window.ts'
import { record, time } from './wire.ts'

/**
 * An origin's word that it could not pledge for one message, because it is waiting out a window. It need not be true:
 * it pays for nothing and proves no sender, and only turns a refusal for good into a refusal for now.
 */
interface Recovery {
  readonly origin: Key
  readonly until: Seconds
  readonly signature: Signature
}

export const RECOVERY_FIELD = 'POE-Recovering'

/** The feature of a receiver that never delivers unpaid mail. A recovering origin keeps mail for it, if it can. */
export const REFUSES_UNPAID = 'refuses-unpaid'

/** The longest that mail is put off for a recovery. A wait over a weekend takes four days and 65 minutes. */
export const MAX_RECOVERY = 5 * DAY

const recoveryShape = record<Recovery>({ origin: keyShape, until: time, signature: signatureShape })
const recoveryField = cborField(RECOVERY_FIELD, 'b', recoveryShape)

const recovering = (digest: Hash, until: Seconds): Claim => ['recovering', hashShape.write(digest), until]

/** The field's value, folded with line feeds. */
export function writeRecovery(network: Network, signer: Signer, digest: Hash, until: Seconds): string {
  const signature = signClaim(network, signer, recovering(digest, until))
  return recoveryField.format({ origin: signer.key, until, signature })
}

/** What a field says, if that holds now. */
export function readRecovery(value: string, now: Seconds): Recovery | undefined {
  const recovery = recoveryField.parse(value)
  if (recovery instanceof Refusal) return undefined
  return now < recovery.until && recovery.until <= now + MAX_RECOVERY + SKEW ? recovery : undefined
}

export function isSignedFor(network: Network, { origin, until, signature }: Recovery, digest: Hash): boolean {
  return verifyClaim(network, origin, recovering(digest, until), signature)
}
