import { Refusal } from '../../../base/refusal.ts'
import type { Key } from '../../../bonds/keys.ts'
import { readDomain } from '../../config/typed-address.ts'
import { type Reader, type Transaction, table } from '../../store/store.ts'
import { type Party, type PennyContext, post, transact } from './context.ts'
import { enter, type JournalEntry } from './journal.ts'
import { type Certificate, MAX_MEMBERS } from './notes.ts'

/** An ISP as its bank knows it. */
export interface Member extends Certificate {
  readonly bought: number
  readonly sold: number
}

export const members = table<Member>('bank-member')

export async function membersOf(reader: Reader): Promise<Member[]> {
  return (await reader.range(members, { limit: MAX_MEMBERS })).map(([, member]) => member)
}

/** Certifies a key that the domain publishes. It need be named only if there are several. */
export async function certify(
  context: PennyContext,
  name: string,
  chosen?: Key,
): Promise<JournalEntry | Refusal> {
  const domain = readDomain(name)
  if (domain instanceof Refusal) return domain
  const [key, other] = (await context.keysOf(domain)).filter((one) => one === (chosen ?? one))
  if (!key) return new Refusal('unknown-key', `${domain} publishes no ${chosen ? 'such' : 'poebond'} key`)
  if (other) return new Refusal('unknown-key', `${domain} publishes several keys: name one`)
  return transact(context, async (transaction) => {
    const all = await membersOf(transaction)
    const known = all.find((member) => member.key === key)
    if (known?.certified) return new Refusal('duplicate', `that key is certified, as ${known.domain}`)
    if (!known && all.length >= MAX_MEMBERS)
      return new Refusal('over-limit', `a bank has at most ${MAX_MEMBERS} members`)
    if (!known) for (const member of all) tell(context, transaction, { key, domain }, member)
    return announce(context, transaction, { bought: 0, sold: 0, ...known, key, domain, certified: true })
  })
}

/** `name` is the ISP's domain or its key. */
export function withdraw(context: PennyContext, name: string): Promise<JournalEntry | Refusal> {
  return transact(context, async (transaction) => {
    const [member, other] = (await membersOf(transaction)).filter(
      ({ key, domain, certified }) => certified && (key === name || domain === readDomain(name)),
    )
    if (!member) return new Refusal('uncertified', `${name} has no certificate`)
    if (other) return new Refusal('unknown-key', `${name} has several certified keys: name one in its place`)
    return announce(context, transaction, { ...member, certified: false })
  })
}

/** Every member keeps every certificate, so that no message waits for the bank. */
async function announce(
  context: PennyContext,
  transaction: Transaction,
  changed: Omit<Member, 'serial'>,
): Promise<JournalEntry> {
  const entry = await enter(context, transaction, changed.certified ? 'certified' : 'withdrawn', changed, {})
  const member = { ...changed, serial: entry.serial }
  transaction.put(members, member.key, member)
  for (const listener of await membersOf(transaction)) tell(context, transaction, listener, member)
  return entry
}

function tell(context: PennyContext, transaction: Transaction, listener: Party, about: Certificate): void {
  const { key, domain, serial, certified } = about
  post(context, transaction, listener, { kind: 'certificate', key, domain, serial, certified })
}
