import { Refusal } from '../../../base/refusal.ts'
import { HOUR } from '../../../base/time.ts'
import { verifyClaim } from '../../../bonds/network.ts'
import type { Transaction } from '../../store/store.ts'
import { hearStatement } from './audit.ts'
import { certificates, linesOf } from './books.ts'
import { type PennyContext, post, transact } from './context.ts'
import { members } from './members.ts'
import { claimOf, type Note, type Said } from './notes.ts'
import { hearOrder } from './orders.ts'
import { hearRecall, hearReturn } from './receiving.ts'
import { hearRuling } from './trading.ts'
import { hearReceipt } from './transit.ts'

const BATCH = 64

/** Checks a note and acts on it, durably. */
export async function hear(
  context: PennyContext,
  { from, to, body, signature }: Note,
): Promise<Refusal | undefined> {
  if (to !== context.signer.key) return new Refusal('not-for-us', 'the note is for another ISP')
  if (!verifyClaim(context.network, from, claimOf(to, body), signature))
    return new Refusal('bad-signature', 'the note was not signed by its sender')
  return transact(context, async (transaction) => {
    switch (body.kind) {
      case 'receipt':
        return hearReceipt(transaction, from, body)
      case 'recall':
        return hearRecall(context, transaction, from, body)
      case 'return':
        return hearReturn(context, transaction, from, body)
      case 'buy':
      case 'sell':
      case 'statement': {
        const member = await transaction.get(members, from)
        if (!member) return new Refusal('uncertified', 'this node has not certified that ISP')
        if (body.kind === 'statement') return hearStatement(transaction, member, body)
        return hearOrder(context, transaction, member, body)
      }
      default:
        if (from !== context.bank.key) return new Refusal('wrong-key', 'only the bank can say that')
        return hearBank(context, transaction, body)
    }
  })
}

async function hearBank(
  context: PennyContext,
  transaction: Transaction,
  body: Said<'certificate' | 'ruling' | 'call'>,
): Promise<Refusal | undefined> {
  if (body.kind === 'ruling') return hearRuling(transaction, body)
  if (body.kind === 'call') {
    const statement = { kind: 'statement', round: body.round, lines: await linesOf(transaction) } as const
    post(context, transaction, context.bank, statement, context.clock() + HOUR)
    return undefined
  }
  if (body.serial <= ((await transaction.get(certificates, body.key))?.serial ?? 0))
    return new Refusal('replayed', 'this node has that certificate, or a later one')
  transaction.put(certificates, body.key, body)
  return undefined
}

/** Carries notes among ISPs in one process until none is left. A node does this with those to itself. */
export async function handOver(contexts: readonly PennyContext[]): Promise<void> {
  for (let isBusy = true; isBusy; ) {
    isBusy = false
    for (const { outbox } of contexts) {
      for (const to of contexts) {
        const notes = await outbox.waitingFor(to.signer.key, BATCH)
        if (notes.length === 0) continue
        isBusy = true
        await Promise.all(notes.map((note) => hear(to, note)))
        await outbox.acknowledge(notes)
      }
    }
  }
}
