import { ERASED, type UserRecords, unsearchable, userRecords } from '../../store/user-records.ts'
import { activityRecords } from './activity.ts'
import { accountRecords } from './books.ts'
import { PAYMENT_LIFE } from './formats.ts'
import { sent } from './paying.ts'
import { requestRecords } from './requests.ts'

/** Payments lose their name first, so that no refund can reach the account after it has been emptied. */
export const pennyRecords: readonly UserRecords[] = [
  userRecords({
    table: sent,
    what: 'payments of e-pennies',
    names: ({ user }) => [user],
    lock: () => 'pennies',
    left: (record) => ({ ...record, user: ERASED }),
  }),
  ...[requestRecords, accountRecords, activityRecords],
  unsearchable('payments that a message gets again if it is sent again', PAYMENT_LIFE, 'penny-submission'),
]
