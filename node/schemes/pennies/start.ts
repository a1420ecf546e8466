import { HOUR, MINUTE } from '../../../base/time.ts'
import type { Isps } from '../../network/isps.ts'
import type { Runtime } from '../../runtime.ts'
import type { Contribution } from '../scheme.ts'
import { Notes, type PennyContext } from './context.ts'
import { handOver, hear } from './hearing.ts'
import { noteShape } from './notes.ts'
import { PennyPostage } from './postage.ts'
import { addPennyRoutes, refusePennyRoutes } from './routes.ts'
import type { PennyConfig } from './settings.ts'
import { recallOverdue } from './transit.ts'

/** E-pennies as postage, if the config names a bank. */
export async function startPennies(
  { config, context, senders, http, every }: Runtime<PennyConfig>,
  isps: Isps,
): Promise<Contribution> {
  const { bank: domain, bank_key: key, starting_balance, free_daily } = config.pennies
  if (domain === undefined || key === undefined) {
    refusePennyRoutes(http.admin)
    return {}
  }

  const wakers: (() => void)[] = []
  const pennies: PennyContext = {
    ...context,
    bank: { domain, key },
    startingBalance: starting_balance,
    freeDaily: free_daily,
    outbox: new Notes(context.store),
    keysOf: isps.keysOf,
    posted() {
      for (const wake of wakers) wake()
    },
  }
  const { outbox } = pennies
  wakers.push(
    await isps.open({ name: 'penny', shape: noteShape, outbox, accept: (note) => hear(pennies, note) }),
  )
  const ownNotes = every(MINUTE, 'hearing our own notes', () => handOver([pennies]))
  wakers.push(() => ownNotes.soon())
  every(HOUR, 'recalling e-pennies', (signal) => recallOverdue(pennies, signal))

  addPennyRoutes(http.admin, pennies, senders)
  return { postage: new PennyPostage(pennies, senders, isps) }
}
