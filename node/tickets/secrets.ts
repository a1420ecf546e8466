import type { Secrets } from '../../tickets/issuer-keys.ts'
import type { Context } from '../context.ts'
import { table } from '../store/store.ts'

// The secrets live beside the record of what is spent. If that is lost, so are they, and no old ticket passes.

const secrets = table<Secrets>('ticket-secrets')
const CURRENT = 'current'

type Needs = Pick<Context, 'store' | 'random'>

function newSecret({ random }: Needs): string {
  return Buffer.from(random(32)).toString('hex')
}

export function loadSecrets(context: Needs): Promise<Secrets> {
  return context.store.transact(secrets.name, async (transaction) => {
    const found = await transaction.get(secrets, CURRENT)
    if (found) return found
    const made = { accounts: newSecret(context), tickets: newSecret(context) }
    transaction.put(secrets, CURRENT, made)
    return made
  })
}

/**
 * For a store that was restored from a backup, before any server starts on it. It cannot know what was spent
 * since, so every ticket and kit becomes void. Accounts and balances stay.
 */
export function voidTickets(context: Needs): Promise<void> {
  return context.store.transact(secrets.name, async (transaction) => {
    const found = await transaction.get(secrets, CURRENT)
    if (found) transaction.put(secrets, CURRENT, { ...found, tickets: newSecret(context) })
  })
}
