import { createHmac } from 'node:crypto'
import { type Store, table } from './store.ts'

const secrets = table<Uint8Array>('secret')

/** Makes codes that only this ISP can make. */
export type Mac = (...texts: readonly string[]) => Buffer

/** The secret is in the store, so that all hosts of an ISP share it and it outlives a change of key. */
export async function openMac(
  store: Store,
  random: (length: number) => Uint8Array,
  use: string,
): Promise<Mac> {
  const secret = await store.transact('secret', async (transaction) => {
    const found = await transaction.get(secrets, use)
    if (found) return found
    const made = random(32)
    transaction.put(secrets, use, made)
    return made
  })
  return (...texts) => createHmac('sha256', secret).update(JSON.stringify(texts)).digest().subarray(0, 16)
}
