import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, isoTime } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { readDomain } from '../../config/typed-address.ts'
import { useQuotas } from '../../store/quota.ts'
import { ordinal, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { checkAmount } from './books.ts'
import { type Party, type PennyContext, post, recordsOf, transact } from './context.ts'
import { type Certificate, type CreditLine, MAX_MEMBERS, type NoteOf } from './formats.ts'

// The bank's side: its journal, its members, their orders, and what their statements prove that they hold.

type JournalEvent = 'certified' | 'withdrawn' | `${'buy' | 'sell'}-${'ordered' | 'confirmed' | 'declined'}`

/** One thing that the bank did. Entries are never changed or deleted. */
export interface JournalEntry {
  readonly serial: number
  readonly at: string
  readonly event: JournalEvent
  readonly domain: string
  readonly key: Key
  readonly order: string | null
  readonly amount: number | null
  /** The operator's remark, such as the number of a bank transfer. */
  readonly memo: string | null
}

const journal = table<JournalEntry>('bank-journal')
export const counters = table<number>('bank-counter')

const JOURNAL_PAGE = 1000

export async function nextCount(transaction: Transaction, counter: 'entry' | 'round'): Promise<number> {
  const value = ((await transaction.get(counters, counter)) ?? 0) + 1
  transaction.put(counters, counter, value)
  return value
}

async function addToJournal(
  { clock }: PennyContext,
  transaction: Transaction,
  event: JournalEvent,
  { domain, key }: Party,
  { id, amount, memo }: { id?: string; amount?: number; memo?: string },
): Promise<JournalEntry> {
  const serial = await nextCount(transaction, 'entry')
  const details = { order: id ?? null, amount: amount ?? null, memo: memo ?? null }
  const entry = { serial, at: isoTime(clock()), event, domain, key, ...details }
  transaction.put(journal, ordinal(serial), entry)
  return entry
}

/** A page of the entries that follow this serial. */
export function entriesAfter(reader: Reader, serial: number): Promise<JournalEntry[]> {
  return recordsOf(reader, journal, { after: ordinal(serial), limit: JOURNAL_PAGE })
}

/** An ISP as its bank knows it. */
export interface Member extends Certificate {
  readonly bought: number
  readonly sold: number
}

export const members = table<Member>('bank-member')

export function membersOf(reader: Reader): Promise<Member[]> {
  return recordsOf(reader, members, { limit: MAX_MEMBERS })
}

/** Certifies a key that the domain publishes. The key must be `chosen` only if the domain has several. */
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
    if (!known) for (const member of all) post(context, transaction, { key, domain }, certificateOf(member))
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
  const event = changed.certified ? 'certified' : 'withdrawn'
  const entry = await addToJournal(context, transaction, event, changed, {})
  const member = { ...changed, serial: entry.serial }
  transaction.put(members, member.key, member)
  for (const to of await membersOf(transaction)) post(context, transaction, to, certificateOf(member))
  return entry
}

function certificateOf({ key, domain, serial, certified }: Member): NoteOf<'certificate'> {
  return { kind: 'certificate', key, domain, serial, certified }
}

/** An order that waits for the bank's operator. */
type PendingOrder = NoteOf<'buy' | 'sell'> &
  Party & {
    /** The last round of auditing before it came. */
    readonly round: number
  }

export const pendingOrders = table<PendingOrder>('bank-waiting')
/** Kept for ever, so that no order can be replayed. */
const seenOrders = table<true>('bank-heard')

/** For each member. Every order leaves records for ever. */
const DAILY_ORDERS = 200

export async function handleOrder(
  context: PennyContext,
  transaction: Transaction,
  member: Member,
  note: NoteOf<'buy' | 'sell'>,
): Promise<Refusal | undefined> {
  const amount = checkAmount(note.amount)
  if (amount instanceof Refusal) return amount
  if (await transaction.get(seenOrders, note.id))
    return new Refusal('replayed', 'the bank has had that order')
  const quota = { of: ['penny-orders', member.key], most: DAILY_ORDERS, per: DAY }
  // After a refusal the note is dropped, and what was set aside for it is stuck. After a fault it is sent again.
  if (!(await useQuotas(context.store, context.clock(), [quota])))
    throw new Fault('busy', `${member.domain} has sent ${DAILY_ORDERS} orders in a day`)
  transaction.put(seenOrders, note.id, true)
  const round = (await transaction.get(counters, 'round')) ?? 0
  const order = { ...note, key: member.key, domain: member.domain, round }
  if (!member.certified) {
    // The ISP may not know that yet, and must be told to release what it set aside.
    await closeOrder(context, transaction, order, false, 'uncertified')
    return withdrawn(member)
  }
  transaction.put(pendingOrders, order.id, order)
  await addToJournal(context, transaction, `${order.kind}-ordered`, member, order)
  return undefined
}

/** Closes an order: the operator confirms that the real money has moved, or declines it. */
export function rule(
  context: PennyContext,
  id: string,
  confirmed: boolean,
  memo?: string,
): Promise<JournalEntry | Refusal> {
  return transact(context, async (transaction) => {
    const order = await transaction.get(pendingOrders, id)
    const member = order && (await transaction.get(members, order.key))
    if (!order || !member) {
      return (await transaction.get(seenOrders, id))
        ? new Refusal('replayed', `the order ${id} is closed already`)
        : new Refusal('unknown-order', `the bank has no order ${id}`)
    }
    if (confirmed) {
      if (!member.certified) return withdrawn(member)
      const refusal = order.kind === 'sell' ? await checkSale(transaction, order) : undefined
      if (refusal) return refusal
      const total = order.kind === 'buy' ? 'bought' : 'sold'
      transaction.put(members, member.key, { ...member, [total]: member[total] + order.amount })
    }
    return closeOrder(context, transaction, order, confirmed, memo)
  })
}

async function checkSale(reader: Reader, order: PendingOrder): Promise<Refusal | undefined> {
  const { key, domain, amount, round } = order
  if (((await reader.get(statements, key))?.round ?? 0) <= round)
    return new Refusal('unaudited', `${domain} has answered no audit since it ordered; run one first`)
  const backing = (await backingOf(reader)).get(key) ?? 0
  if (amount <= backing) return undefined
  return new Refusal('overdrawn', `${domain} sells ${amount} e-pennies, and the audit backs only ${backing}`)
}

function closeOrder(
  context: PennyContext,
  transaction: Transaction,
  order: PendingOrder,
  confirmed: boolean,
  memo: string | undefined,
): Promise<JournalEntry> {
  transaction.delete(pendingOrders, order.id)
  post(context, transaction, order, { kind: 'ruling', id: order.id, confirmed })
  const event = `${order.kind}-${confirmed ? 'confirmed' : 'declined'}` as const
  return addToJournal(context, transaction, event, order, { ...order, memo })
}

function withdrawn({ domain }: Member): Refusal {
  return new Refusal('uncertified', `the bank has withdrawn the certificate of ${domain}`)
}

/** Each member's latest statement. */
export const statements = table<NoteOf<'statement'>>('bank-statement')
/** What a member's earlier statements said that it had paid, where its latest says less. */
const retracted = table<[peer: Key, paid: number][]>('bank-disowned')

/** What one member has paid, by payee. */
type Paid = Map<Key, number>

/** The most that a member has ever reported paying, so that it cannot retract a payment and sell that e-penny too. */
async function paidBy(reader: Reader, payer: Key, lines: readonly CreditLine[]): Promise<Paid> {
  const latest = lines.map(({ peer, paid }): [Key, number] => [peer, paid])
  return new Map([...latest, ...((await reader.get(retracted, payer)) ?? [])])
}

export async function handleStatement(
  transaction: Transaction,
  member: Member,
  statement: NoteOf<'statement'>,
): Promise<Refusal | undefined> {
  if (!member.certified) return withdrawn(member)
  if (new Set(statement.lines.map(({ peer }) => peer)).size < statement.lines.length)
    return new Refusal('malformed', 'the statement has two lines for one peer')
  if (statement.round > ((await transaction.get(counters, 'round')) ?? 0))
    return new Refusal('premature', 'the bank has not called that round')
  const previous = await transaction.get(statements, member.key)
  if (statement.round <= (previous?.round ?? 0))
    return new Refusal('replayed', 'the bank has that statement, or a later one')

  const before = await paidBy(transaction, member.key, previous?.lines ?? [])
  const now = new Map(statement.lines.map(({ peer, paid }) => [peer, paid]))
  const fallen = [...before].filter(([peer, paid]) => paid > (now.get(peer) ?? 0))
  const known = new Set(fallen.length > 0 ? (await membersOf(transaction)).map(({ key }) => key) : [])
  const toMembers = fallen.filter(([peer]) => known.has(peer))
  transaction.put(retracted, member.key, toMembers)
  transaction.put(statements, member.key, statement)
  return undefined
}

/**
 * What each member holds, counting each payment as its payer reports it. Inflated income adds nothing to it, nor does
 * a payment of e-pennies that the payer never had: that is taken back from the nearest who still hold them.
 * An e-penny in transit backs nobody: its payer may have spent it, and its payee may yet void it.
 */
export async function backingOf(reader: Reader): Promise<Map<Key, number>> {
  const backing = new Map((await membersOf(reader)).map(({ key, bought, sold }) => [key, bought - sold]))
  const add = (key: Key, amount: number): unknown => backing.set(key, (backing.get(key) ?? 0) + amount)
  const payments = new Map<Key, Paid>()
  const inTransit = new Map<Key, number>()
  for await (const [payer, { lines }] of scan(reader, statements)) {
    const paid = [...(await paidBy(reader, payer, lines))].filter(([peer]) => backing.has(peer))
    const counted: Paid = new Map(paid.sort(([, a], [, b]) => b - a))
    payments.set(payer, counted)
    const uncounted = lines.map((line) => line.paid + line.inTransit - (counted.get(line.peer) ?? 0))
    inTransit.set(
      payer,
      uncounted.reduce((sum, amount) => sum + Math.max(0, amount), 0),
    )
    for (const [peer, amount] of paid) {
      add(payer, -amount)
      add(peer, amount)
    }
  }
  for (const [debtor, balance] of [...backing]) {
    // Each turn ends a debt, a holding or a payment.
    for (let debt = -balance; debt > 0; ) {
      const path = pathToHolder(debtor, payments, backing)
      if (!path) break
      const { holder, steps } = path
      const amount = Math.min(debt, backing.get(holder) ?? 0, ...steps.map(([paid, to]) => paid.get(to) ?? 0))
      for (const [paid, to] of steps) paid.set(to, (paid.get(to) ?? 0) - amount)
      add(holder, -amount)
      debt -= amount
    }
  }
  // This comes last, so that what a member says is in transit can lower no backing but its own.
  for (const [payer, amount] of inTransit) add(payer, -amount)
  return backing
}

type Step = readonly [Paid, to: Key]

/** The shortest chain of payments from a member to one that holds anything. */
function pathToHolder(
  from: Key,
  payments: ReadonlyMap<Key, Paid>,
  backing: ReadonlyMap<Key, number>,
): { holder: Key; steps: Step[] } | undefined {
  const reached = new Map<Key, Step[]>([[from, []]])
  for (const [payer, before] of reached) {
    const paid: Paid = payments.get(payer) ?? new Map()
    for (const [payee, amount] of paid) {
      if (amount === 0 || reached.has(payee)) continue
      const steps = [...before, [paid, payee] as const]
      if ((backing.get(payee) ?? 0) > 0) return { holder: payee, steps }
      reached.set(payee, steps)
    }
  }
  return undefined
}
