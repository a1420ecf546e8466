import { z } from 'zod'
import { messageOf } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import { isoTime } from '../../base/time.ts'
import { isSurrender } from '../../bonds/conflict.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import { type Network, networkOf } from '../../bonds/network.ts'
import type { Pledge } from '../../bonds/pledge.ts'
import { parseStamp, workOf } from '../../bonds/stamp.ts'
import { checkStatement, pledgesOf, statementShape } from '../../bonds/statement.ts'
import { decode } from '../../bonds/wire.ts'

const FORMAT = 'poebond conviction 1'

const fileSchema = z.object({
  format: z.literal(FORMAT),
  network: z.string().trim().toLowerCase(),
  key: z.string().trim().toLowerCase(),
  domain: z.string().trim().toLowerCase(),
  /** The statement as gossip carries it, in base64. The fields above must agree with it. */
  evidence: z.string(),
})

export type ConvictionFile = z.infer<typeof fileSchema>

/** What a conviction proves, taken from its evidence alone. */
export interface VerifiedConviction {
  readonly network: string
  readonly key: Key
  /** The domain that the key's stamp names, and the bits of work in that stamp. */
  readonly domain: string
  readonly stampBits: number
  readonly bond: Hash
  readonly pledges: readonly { id: Hash; receiver: Key; from: string; until: string }[]
  /** If there is one pledge: when the key had surrendered the bond. */
  readonly surrendered: string | null
}

export function convictionFile(
  { name }: Network,
  key: Key,
  domain: string,
  statement: Uint8Array,
): ConvictionFile {
  const evidence = Buffer.from(statement).toString('base64')
  return { format: FORMAT, network: name, key, domain, evidence }
}

/** Checks a saved conviction by the rules that every node applies. It needs no node, network or clock. */
export async function verifyConviction(saved: Uint8Array): Promise<VerifiedConviction | Refusal> {
  const file = parseFile(decodeSavedText(saved))
  if (file instanceof Refusal) return file
  const statement = decode(statementShape, Buffer.from(file.evidence, 'base64'))
  if (statement instanceof Refusal)
    return new Refusal('malformed', `the evidence is damaged: ${statement.detail}`)
  if (statement.kind !== 'conviction')
    return new Refusal('no-conflict', `the evidence is a ${statement.kind}`)
  const { pledge, other, domainStamp } = statement
  const claim = parseStamp(domainStamp)
  if (claim instanceof Refusal) return claim
  // Each network sets its own price, so the stamp is checked against the bits that it claims, and those are reported.
  const stampBits = Math.max(1, claim.claimedBits ?? 0)
  const profile = workOf(claim) === 'sha1' ? 'hashcash' : 'argon2'
  const network = networkOf(profile, { name: file.network, domainBits: stampBits })
  const stamp = await checkStatement(network, statement)
  if (stamp instanceof Refusal) return stamp
  if (file.key !== pledge.origin || file.domain !== stamp.owner)
    return new Refusal(
      'wrong-key',
      `the evidence is against ${pledge.origin} (${stamp.owner}), whom the file does not name`,
    )
  return {
    network: network.name,
    key: pledge.origin,
    domain: stamp.owner,
    stampBits,
    bond: pledge.bond,
    pledges: pledgesOf(statement).map(describe),
    surrendered: isSurrender(other) ? isoTime(other.after) : null,
  }
}

function parseFile(text: string): ConvictionFile | Refusal {
  try {
    const raw = JSON.parse(text)
    if (raw.format !== FORMAT && /^poebond conviction \d+$/.test(raw.format))
      return new Refusal('unknown-version', `this release reads "${FORMAT}", not "${raw.format}"`)
    return fileSchema.parse(raw)
  } catch (error) {
    const fields = error instanceof z.ZodError && error.issues.map(({ path }) => path.join('.'))
    const cause = fields ? `wrong or missing: ${fields.join(', ')}` : messageOf(error)
    return new Refusal('malformed', `it is not the JSON that "poebond conviction export" writes (${cause})`)
  }
}

function describe({ id, receiver, window }: Pledge): VerifiedConviction['pledges'][number] {
  return { id, receiver, from: isoTime(window.from), until: isoTime(window.until) }
}
