import { canonicalDomain } from '../../bonds/address.ts'
import type { Key } from '../../bonds/keys.ts'
import { Refusal } from '../../bonds/refusal.ts'
import { type Reader, type Transaction, table } from '../store/store.ts'
import { type House, type Party, post, transact } from './house.ts'
import { type Entry, enter } from './journal.ts'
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
export async function certify(house: House, name: string, chosen?: Key): Promise<Entry | Refusal> {
  const domain = canonicalDomain(name)
  if (domain === undefined) return new Refusal('malformed', `"${name}" is not a domain`)
  const [key, other] = (await house.keysOf(domain)).filter((one) => one === (chosen ?? one))
  if (!key) return new Refusal('unknown-key', `${domain} publishes no ${chosen ? 'such' : 'poebond'} key`)
  if (other) return new Refusal('unknown-key', `${domain} publishes several keys: name one`)
  return transact(house, async (transaction) => {
    const all = await membersOf(transaction)
    const known = all.find((member) => member.key === key)
    if (known?.certified) return new Refusal('duplicate', `that key is certified, as ${known.domain}`)
    if (!known && all.length >= MAX_MEMBERS)
      return new Refusal('over-limit', `a bank has at most ${MAX_MEMBERS} members`)
    if (!known) for (const member of all) tell(house, transaction, { key, domain }, member)
    return announce(house, transaction, { bought: 0, sold: 0, ...known, key, domain, certified: true })
  })
}

/** `name` is the ISP's domain or its key. */
export function withdraw(house: House, name: string): Promise<Entry | Refusal> {
  return transact(house, async (transaction) => {
    const [member, other] = (await membersOf(transaction)).filter(
      ({ key, domain, certified }) => certified && (key === name || domain === canonicalDomain(name)),
    )
    if (!member) return new Refusal('uncertified', `${name} has no certificate`)
    if (other) return new Refusal('unknown-key', `${name} has several certified keys: name one in its place`)
    return announce(house, transaction, { ...member, certified: false })
  })
}

/** Every member keeps every certificate, so that no message waits for the bank. */
async function announce(
  house: House,
  transaction: Transaction,
  changed: Omit<Member, 'serial'>,
): Promise<Entry> {
  const entry = await enter(house, transaction, changed.certified ? 'certified' : 'withdrawn', changed, {})
  const member = { ...changed, serial: entry.serial }
  transaction.put(members, member.key, member)
  for (const listener of await membersOf(transaction)) tell(house, transaction, listener, member)
  return entry
}

function tell(house: House, transaction: Transaction, listener: Party, about: Certificate): void {
  const { key, domain, serial, certified } = about
  post(house, transaction, listener, { kind: 'certificate', key, domain, serial, certified })
}
