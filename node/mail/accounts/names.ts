import type { Pacer } from '../../../base/pacer.ts'
import { type MailboxRule, mailboxOf, USUAL_DELIMITER } from '../../config/mailbox.ts'
import type { NodeConfig } from '../../config/node.ts'
import type { Senders } from '../../config/senders.ts'
import type { Context } from '../../context.ts'
import { hashed, scan, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { type History, indexAgain } from '../history/history.ts'
import type { Spool } from '../spool/spool.ts'

/** Users' own addresses that have a delimiter in them, by their hash. */
const names = table<string>('mailbox-name')
/** One record: the rule by which the spool and the history were last indexed. */
const indexed = table<string>('mailbox-rule')

/** With a catch-all, strangers choose the mailboxes that deliveries report. They cannot choose logins. */
const MAX_FROM_DELIVERIES = 50_000

type Deps = Context & { readonly config: NodeConfig; readonly senders: Senders }

/** Tells a user called `bob-x` from a subaddress of `bob`, so that neither can act as the other. */
export class MailboxNames implements MailboxRule {
  readonly delimiters: string
  readonly #deps: Deps
  readonly #learned = new Set<string>()
  readonly #unsaved = new Set<string>()

  constructor(deps: Deps) {
    this.#deps = deps
    this.delimiters = deps.config.recipient_delimiter
  }

  serves(address: string): boolean {
    return this.#deps.senders.serves(address)
  }

  isName(address: string): boolean {
    const { senders, config } = this.#deps
    return this.#learned.has(address) || senders.named.has(address) || Boolean(config.aliases?.has(address))
  }

  /** The mail server or the mailbox server has named this user. It holds at once, and never throws. */
  async note(user: string, by: 'login' | 'delivery'): Promise<void> {
    const address = this.#deps.senders.userOf(user)
    const mailbox = mailboxOf(address)
    if (mailbox === address || address[mailbox.lastIndexOf('@')] === USUAL_DELIMITER) return
    if (by === 'delivery' && this.#learned.size >= MAX_FROM_DELIVERIES) return
    this.#learned.add(address)
    this.#unsaved.add(address)
    await this.#save().catch(() => {})
  }

  /** Another host may have learned some. */
  async refresh(): Promise<void> {
    for await (const [, address] of scan(this.#deps.store, names)) this.#learned.add(address)
    await this.#save()
  }

  /** A text that changes whenever some address changes its mailbox. */
  get version(): string {
    if (this.delimiters === USUAL_DELIMITER) return USUAL_DELIMITER
    const { senders, config } = this.#deps
    const all = new Set([...this.#learned, ...senders.named, ...(config.aliases?.keys() ?? [])])
    const hasDelimiter = (name: string): boolean =>
      [...this.delimiters].some((one) => name.slice(0, name.lastIndexOf('@')).includes(one))
    return hashed(this.delimiters, [...all].filter(hasDelimiter).sort().join(' '))
  }

  async #save(): Promise<void> {
    for (const address of this.#unsaved) {
      await this.#deps.store.transact(undefined, async (writes) =>
        writes.put(names, hashed(address), address),
      )
      this.#unsaved.delete(address)
    }
  }
}

/** The spool and the history are indexed by mailbox, so what they stored under another rule is indexed again. */
export async function indexByMailbox(
  mail: Context & { names: MailboxNames; spool: Spool; history: History; pacer: Pacer },
  signal: AbortSignal,
): Promise<void> {
  const { store, spool, history, pacer } = mail
  const { version } = mail.names
  if (version === ((await store.get(indexed, 'all')) ?? USUAL_DELIMITER)) return
  await spool.indexAgain(signal)
  await history.writes.flush()
  for await (const _ of pacer.through(indexAgain(store, history.kept))) signal.throwIfAborted()
  await store.transact(undefined, async (writes) => writes.put(indexed, 'all', version))
}

export const nameRecords = userRecords({
  table: names,
  what: "notes that the address is a user's own name",
  keyOf: hashed,
})
