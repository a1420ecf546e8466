import { DAY } from '../../base/time.ts'
import { type UserRecords, unsearchable } from '../store/user-records.ts'
import { guestRecords } from './guests.ts'
import { topUpRecords } from './supply/top-up.ts'
import { shortageRecords } from './supply/wallet-list.ts'
import { tollRecords } from './toll/toll.ts'
import { holdingRecords } from './wallet/holdings.ts'
import { poolShareRecords } from './wallet/pool-shares.ts'
import { tallyRecords } from './wallet/tally.ts'

/** Minting stops first. A tally goes before its bonds, which alone say whose it is. */
export const bondRecords: readonly UserRecords[] = [
  ...[...topUpRecords, shortageRecords, ...tallyRecords, ...holdingRecords, ...poolShareRecords],
  ...[...tollRecords, guestRecords],
  // Each is kept for one window, which is two days and perhaps a weekend.
  unsearchable('pledges that a message gets again if it is sent again', 4 * DAY, 'submission'),
]
