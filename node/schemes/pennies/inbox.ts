import { Refusal } from '../../../base/refusal.ts'
import { HOUR } from '../../../base/time.ts'
import { verifyClaim } from '../../../bonds/network.ts'
import type { Transaction } from '../../store/store.ts'
import { handleOrder, handleStatement, members } from './bank.ts'
import { certificates, handleRuling, linesOf } from './books.ts'
import { type PennyContext, post, transact } from './context.ts'
import { claimOf, type Note, type NoteOf } from './formats.ts'
import { handleReceipt } from './paying.ts'
import { handleRecall, handleReturn } from './receiving.ts'

const BATCH = 64

/** Checks a note and acts on it, durably. */
export async function handleNote(
  context: PennyContext,
  { from, to, body, signature }: Note,
): Promise<Refusal | undefined> {
  if (to !== context.signer.key) return new Refusal('not-for-us', 'the note is for another ISP')
  if (!verifyClaim(context.network, from, claimOf(to, body), signature))
    return new Refusal('bad-signature', 'the note was not signed by its sender')
  return transact(context, async (transaction) => {
    switch (body.kind) {
      case 'receipt':
        return handleReceipt(context, transaction, from, body)
      case 'recall':
        return handleRecall(context, transaction, from, body)
      case 'return':
        return handleReturn(context, transaction, from, body)
      case 'buy':
      case 'sell':
      case 'statement': {
        const member = await transaction.get(members, from)
        if (!member) return new Refusal('uncertified', 'this node has not certified that ISP')
        if (body.kind === 'statement') return handleStatement(transaction, member, body)
        return handleOrder(context, transaction, member, body)
      }
      default:
        if (from !== context.bank.key) return new Refusal('wrong-key', 'only the bank can say that')
        return handleBankNote(context, transaction, body)
    }
  })
}

async function handleBankNote(
  context: PennyContext,
  transaction: Transaction,
  body: NoteOf<'certificate' | 'ruling' | 'call'>,
): Promise<Refusal | undefined> {
  if (body.kind === 'ruling') return handleRuling(transaction, body)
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
        await Promise.all(notes.map((note) => handleNote(to, note)))
        await outbox.acknowledge(notes)
      }
    }
  }
}
