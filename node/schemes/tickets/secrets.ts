import type { Seconds } from '../../../base/time.ts'
import type { IssuerKeys, Secrets } from '../../../tickets/issuer-keys.ts'
import type { Context } from '../../context.ts'
import { type Reader, table } from '../../store/store.ts'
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

/** A failover replaces the secrets under running hosts, so they look again before they issue or call a ticket forged. */
export async function renewKeys(reader: Reader, keys: IssuerKeys): Promise<void> {
  const current = await reader.get(secrets, CURRENT)
  if (current) keys.adopt(current)
}

/** Every lower serial is void. */
export async function firstValidSerial(reader: Reader): Promise<number> {
  return (await reader.get(secrets, CURRENT))?.firstSerial ?? 0
}

/**
 * For a store that has gone back in time, before any server uses it. It cannot know what was issued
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
