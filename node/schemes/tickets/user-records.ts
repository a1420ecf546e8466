import { DAY } from '../../../base/time.ts'
import { IssuerKeys } from '../../../tickets/issuer-keys.ts'
import { hashed, type Reader } from '../../store/store.ts'
import { ALLOWANCE_KEPT, type UserRecords, unsearchable, userRecords } from '../../store/user-records.ts'
import { accountLock, balances } from './accounts.ts'
import { findSecrets } from './secrets.ts'
import { stocked } from './starting-stock.ts'

/** The record of which tickets are spent names nobody, and so stays as it is. */
export async function ticketRecords(store: Reader): Promise<UserRecords[]> {
  const secrets = await findSecrets(store)
  if (!secrets) return []
  const keys = new IssuerKeys(secrets)
  return [
    userRecords({
      table: balances,
      what: 'balances of tickets',
      keyOf: (address) => keys.accountNamed(address),
      lock: accountLock,
      show: (balance) => ({ balance }),
      warning: (balance) => `Their tickets, ${balance}, are lost.`,
    }),
    userRecords({
      table: stocked,
      what: 'marks that they have had their starting stock of tickets',
      keyOf: hashed,
      left: (record) => record,
      why: 'under a hash, so that erasing gives nobody a new stock',
      keptFor: ALLOWANCE_KEPT,
    }),
    unsearchable('tickets that a message gets again if it is sent again', DAY, 'ticket-sale'),
  ]
}
