import { createHmac, type KeyObject } from 'node:crypto'
import { Refusal } from '../base/refusal.ts'
import { isoTime } from '../base/time.ts'
import { type Kit, kitStem } from './kit.ts'
import {
  bindingOf,
  DIGITS,
  type Face,
  formatFace,
  type HeldTicket,
  isSame,
  mac,
  prepareKey,
  shortHash,
  type Ticket,
} from './ticket.ts'

/** The paper's K_S, in two parts, so that every ticket can be made void while accounts stay. */
export interface Secrets {
  readonly accounts: string
  readonly tickets: string
  /** Lower serials were sealed with an earlier secret, which a restore has replaced. */
  readonly firstSerial: number
}

/** What cancelling a ticket reveals. */
export interface TicketKeys {
  /** The paper's K_T, which the holder has too. */
  readonly key: string
  /** The paper's K_T', which nobody else ever has. */
  readonly refundKey: string
}

export const FORGED = new Refusal('forged', 'the issuer that is named did not issue this')
export const VOID = new Refusal(
  'expired',
  'its issuer has gone back to a backup or a standby, which ended all earlier tickets',
)
const UNBOUND = new Refusal('altered', 'the ticket is not bound to anything, and must be')
const NO_SUBJECT = new Refusal('altered', 'the ticket is bound: say what it is to pay for')
const ALTERED = new Refusal('altered', 'the ticket is bound to something else')

/** Every key that an issuer needs. All are derived, so none is stored for any account or ticket. */
export class IssuerKeys {
  readonly #secrets: Record<'accounts' | 'tickets', KeyObject>
  #firstSerial: number

  constructor({ accounts, tickets, firstSerial }: Secrets) {
    this.#secrets = { accounts: prepareKey(accounts), tickets: prepareKey(tickets) }
    this.#firstSerial = firstSerial
  }

  get firstSerial(): number {
    return this.#firstSerial
  }

  /** Takes up the secret that a restore has made, if it is later than the one in use. */
  adopt({ tickets, firstSerial }: Secrets): void {
    if (firstSerial <= this.#firstSerial) return
    this.#secrets.tickets = prepareKey(tickets)
    this.#firstSerial = firstSerial
  }

  /** The paper's K_A and K_B. */
  accountKey(account: string): string {
    return mac(this.#secrets.accounts, `key\n${account}`)
  }

  /** The account that this server keeps for one of its own people. Its id does not give the name away. */
  accountNamed(name: string): string {
    return mac(this.#secrets.accounts, `name\n${name}`)
  }

  /** The name under which a transaction is remembered. A restore changes it, so nothing is repeated across one. */
  transactionNamed(name: string): string {
    return mac(this.#secrets.tickets, `transaction\n${name}`)
  }

  issue(face: Face): HeldTicket {
    const { seal, key } = this.#derive(face)
    return { ticket: `ticket1:${formatFace(face)}:${seal}`, key, expires: isoTime(face.expires) }
  }

  /** The keys of a ticket that this issuer made. */
  verify(ticket: Ticket): TicketKeys | Refusal {
    if (ticket.serial < this.#firstSerial) return VOID
    const { seal, key, refundKey } = this.#derive(ticket)
    return isSame(ticket.seal, ticket.binding ? shortHash(seal) : seal) ? { key, refundKey } : FORGED
  }

  sealKit(kit: Omit<Kit, 'seal'>): Kit {
    return { ...kit, seal: mac(this.#secrets.tickets, kitStem(kit)) }
  }

  checkKit(kit: Kit): Refusal | undefined {
    if (kit.serial < this.#firstSerial) return VOID
    return isSame(kit.seal, this.sealKit(kit).seal) ? undefined : FORGED
  }

  /** One HMAC is long enough for all three, and this is most of the cost of a cancel. */
  #derive(face: Face): TicketKeys & { seal: string } {
    const digits = createHmac('sha512', this.#secrets.tickets)
      .update(`ticket1:${formatFace(face)}`)
      .digest('hex')
    const part = (index: number): string => digits.slice(index * DIGITS, (index + 1) * DIGITS)
    return { seal: part(0), key: part(1), refundKey: part(2) }
  }
}

/** A bound ticket pays for its own subject only, and where a subject is named only a bound ticket pays. */
export function checkBinding({ binding }: Ticket, key: string, subjectHash?: string): Refusal | undefined {
  if (subjectHash === undefined) return binding ? NO_SUBJECT : undefined
  if (!binding) return UNBOUND
  return isSame(binding, bindingOf(key, subjectHash)) ? undefined : ALTERED
}
