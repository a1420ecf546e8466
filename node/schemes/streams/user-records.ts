import { type UserRecords, unsearchable } from '../../store/user-records.ts'
import { accountRecords, REFERENCE_KEPT } from './account.ts'
import { retryRecords } from './charging.ts'
import { penaltyRecords, REPORT_KEPT } from './penalties.ts'

export const streamRecords: readonly UserRecords[] = [
  ...penaltyRecords,
  accountRecords,
  retryRecords,
  unsearchable('marks on messages that were reported', REPORT_KEPT, 'stream-reported'),
  unsearchable('marks on grants of tokens, so that none is given twice', REFERENCE_KEPT, 'stream-grant'),
]
