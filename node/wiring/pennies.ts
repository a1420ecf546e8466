import { HOUR, MINUTE } from '../../bonds/time.ts'
import { addPennyRoutes, refusePennyRoutes } from '../http/penny-routes.ts'
import { handOver, hear } from '../pennies/hearing.ts'
import { type House, Notes } from '../pennies/house.ts'
import { noteShape } from '../pennies/notes.ts'
import { recallOverdue } from '../pennies/transit.ts'
import { PennyPostage } from '../postage/penny-postage.ts'
import type { Joined } from './network.ts'
import type { Site } from './site.ts'

/** E-pennies as postage, if the config names a bank. */
export async function startPennies(site: Site, { gossip, contacts }: Joined): Promise<PennyPostage[]> {
  const { config, context, senders, http, every } = site
  const { bank: domain, bank_key: key, starting_balance, free_daily } = config.pennies
  if (domain === undefined || key === undefined) {
    refusePennyRoutes(http.admin)
    return []
  }

  const couriers: (() => void)[] = []
  const house: House = {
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
