export { Fault } from '../base/fault.ts'
export { isTemporary, type Reason, Refusal } from '../base/refusal.ts'
export {
  type CancelOptions,
  type ClientOptions,
  type GetOptions,
  type Receipt,
  TicketClient,
} from './client.ts'
export type {
  KitRequest,
  Refund,
  Refunded,
  Solution,
  Terms,
  TicketAccount as Account,
  UnsolvedKit,
} from './messages.ts'
export { bind, type HeldTicket } from './ticket.ts'
