import type { Seconds } from '../../bonds/time.ts'
import type { Secrets } from '../../tickets/issuer-keys.ts'
import type { Context } from '../context.ts'
import { table } from '../store/store.ts'
import { skipSerials } from './serials.ts'

// The secrets live beside the record of what is spent. If that is lost, so are they, and no old ticket passes.

const secrets = table<Secrets>('ticket-secrets')
const CURRENT = 'current'

type Needs = Pick<Context, 'store' | 'random'>

function newSecrets({ random }: Needs): Secrets {
  const secret = (): string => Buffer.from(random(32)).toString('hex')
  return { accounts: secret(), tickets: secret(), firstSerial: 0 }
}

export function loadSecrets(context: Needs): Promise<Secrets> {
  return context.store.transact(secrets.name, async (transaction) => {
    const found = await transaction.get(secrets, CURRENT)
    if (found) return found
    const made = newSecrets(context)
    transaction.put(secrets, CURRENT, made)
    return made
  })
}

/**
 * For a store that was restored from a backup, before any server starts on it. It cannot know what was issued
 * or spent since, so every ticket, kit and transaction becomes void. Accounts and balances stay.
 */
export function voidTickets(context: Needs, now: Seconds): Promise<void> {
  return context.store.transact(secrets.name, async (transaction) => {
    const fresh = newSecrets(context)
    // Even if the backup has none: the server may have been switched on after it was taken.
    const { accounts } = (await transaction.get(secrets, CURRENT)) ?? fresh
    transaction.put(secrets, CURRENT, {
      ...fresh,
      accounts,
      firstSerial: await skipSerials(transaction, now),
    })
  })
}
