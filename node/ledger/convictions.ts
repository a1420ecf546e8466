import type { Key } from '../../bonds/keys.ts'
import { Refusal } from '../../bonds/refusal.ts'
import type { Seconds } from '../../bonds/time.ts'
import { type Reader, scan, type Transaction, table } from '../store/store.ts'

export interface Convict {
  readonly key: Key
  /** What its domain stamp says. Only the key is convicted: anyone can put any name in a stamp. */
  readonly domain: string
  /** When this node learned of it. */
  readonly since: Seconds
}

const convicts = table<Convict>('convict')

export async function isConvicted(reader: Reader, key: Key): Promise<boolean> {
  return (await reader.get(convicts, key)) !== undefined
}

export async function checkNotConvicted(reader: Reader, key: Key): Promise<Refusal | undefined> {
  if (!(await isConvicted(reader, key))) return undefined
  return new Refusal('convicted', "the ISP's key is convicted of pledging one bond twice")
}

export function recordConviction(transaction: Transaction, convict: Convict): void {
  transaction.put(convicts, convict.key, convict)
}

export async function listConvicts(reader: Reader): Promise<Convict[]> {
  const found: Convict[] = []
  for await (const [, convict] of scan(reader, convicts)) found.push(convict)
  return found
}
