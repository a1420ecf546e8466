import { HOUR, MINUTE } from '../../../base/time.ts'
import type { Runtime } from '../../runtime.ts'
import type { BondNetwork } from '../bonds/network.ts'
import { Notes, type PennyContext } from './context.ts'
import { handOver, hear } from './hearing.ts'
import { noteShape } from './notes.ts'
import { PennyPostage } from './postage.ts'
import { addPennyRoutes, refusePennyRoutes } from './routes.ts'
import { recallOverdue } from './transit.ts'

/** E-pennies as postage, if the config names a bank. */
export async function startPennies(
  runtime: Runtime,
  { gossip, contacts }: BondNetwork,
): Promise<PennyPostage[]> {
  const { config, context, senders, http, every } = runtime
  const { bank: domain, bank_key: key, starting_balance, free_daily } = config.pennies
  if (domain === undefined || key === undefined) {
    refusePennyRoutes(http.admin)
    return []
  }

  const couriers: (() => void)[] = []
  const house: PennyContext = {
    ...context,
    bank: { domain, key },
    startingBalance: starting_balance,
    freeDaily: free_daily,
    outbox: new Notes(context.store),
    keysOf: (name) => contacts.keysOf(name),
    posted() {
      for (const setOut of couriers) setOut()
    },
  }
  const { outbox } = house
  couriers.push(
    await gossip.open({ name: 'penny', shape: noteShape, outbox, accept: (note) => hear(house, note) }),
  )
  const ownNotes = every(MINUTE, 'hearing our own notes', () => handOver([house]))
  couriers.push(() => ownNotes.soon())
  every(HOUR, 'recalling e-pennies', (signal) => recallOverdue(house, signal))

  addPennyRoutes(http.admin, house, senders)
  return [new PennyPostage(house, senders)]
}
