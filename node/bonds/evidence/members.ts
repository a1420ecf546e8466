import type { Seconds } from '../../../base/time.ts'
import type { MemberStatement } from '../../../bonds/any-statement.ts'
import type { BoundStamp } from '../../../bonds/bound-stamp.ts'
import type { Key } from '../../../bonds/keys.ts'
import { BOUND_LIFE } from '../../../bonds/stamp.ts'
import { type Reader, type Transaction, table } from '../../store/store.ts'
import { JOURNAL_LOCK, type Journal } from './journal.ts'
import type { Holder } from './shares.ts'

/** By key, the keys that have shown a domain stamp with their revocations. Each record cost its ISP that stamp. */
const members = table<{ domain: string; expires: Seconds }>('member')

/** Resolves to whether it was news. The journal passes it on ahead of the revocations that follow. */
export async function recordMember(
  transaction: Transaction,
  journal: Journal,
  member: MemberStatement,
  { owner, expires }: BoundStamp,
): Promise<boolean> {
  await transaction.lock(JOURNAL_LOCK)
  if (expires <= ((await transaction.get(members, member.key))?.expires ?? 0)) return false
  // A revocation may still be travelling when its signer's stamp runs out.
  transaction.put(members, member.key, { domain: owner, expires }, expires + BOUND_LIFE)
  return (await journal.append(transaction, member, { offered: expires, kept: expires })) !== undefined
}

export async function findMember(reader: Reader, key: Key): Promise<Holder | undefined> {
  const member = await reader.get(members, key)
  return member && { key, domain: member.domain }
}
