import { hash, randomUUID } from 'node:crypto'
import type { Deadline } from '../../../base/deadline.ts'
import { DAY } from '../../../base/time.ts'
import type { Context } from '../../context.ts'
import { spaced } from '../../message/fields.ts'
import type { Message } from '../../message/message.ts'
import { type Transaction, table } from '../../store/store.ts'

/** The Message-IDs that we gave to submissions that then failed, by what was submitted. */
const unsent = table<string>('unsent-message-id')
/** As long as a mail server goes on trying. */
const KEPT = 5 * DAY

/**
 * Gives a submission a Message-ID if it has none (RFC 6409 section 8.3). If `send` throws, the next try gets the same one,
 * and so the same postage. Once it has gone, the same words are a new message.
 */
export async function withMessageId<T>(
  { store, clock }: Pick<Context, 'store' | 'clock'>,
  deadline: Deadline,
  message: Message,
  send: (named: Message) => Promise<T>,
): Promise<T> {
  // A signature may cover the absence of a field (RFC 6376 section 5.4).
  const isSealed = message.hasField('DKIM-Signature', /[=:]\s*message-id\s*(?:[:;]|$)/i)
  if (isSealed || message.hasField('Message-ID')) return send(message)
  const { login, returnPath, recipients, host } = message.envelope
  const key = hash('sha256', JSON.stringify([login, returnPath, [...recipients].sort(), message.digest]))
  // Mail does not depend on the store: without it, nothing is pledged either.
  const change = <Result>(work: (transaction: Transaction) => Promise<Result>) =>
    deadline.within(store.transact(`unsent/${key}`, work)).catch(() => undefined)
  const earlier = await change(async (transaction) => {
    const id = await transaction.get(unsent, key)
    if (id) transaction.delete(unsent, key)
    return id
  })
  const id = earlier ?? `<${randomUUID()}@${host}>`
  try {
    return await send(message.with([spaced({ name: 'Message-ID', value: id })]))
  } catch (error) {
    await change(async (transaction) => transaction.put(unsent, key, id, clock() + KEPT))
    throw error
  }
}
