import { generateKeyPairSync, randomBytes, sign, verify } from 'node:crypto'
import { silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { parseBondHeader } from '../../bonds/bond.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import { startNode } from '../../node/start.ts'
import { concurrently, rateOf } from '../measure.ts'

// A process that runs the node in the given folder, and answers each question with a rate.

export interface EncodedMessage extends Omit<PledgedMessage, 'header'> {
  readonly field: string
}

/** Either so many bare verifications, or these checks. */
export type Question = number | readonly EncodedMessage[]

const AT_ONCE = 128

const [dir = ''] = process.argv.slice(2)
const { ledger } = await startNode(dir, { log: silent })

function verifications(count: number): Promise<number> {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519')
  const message = randomBytes(64)
  const signature = sign(null, message, privateKey)
  return rateOf(count, () => {
    for (let n = 0; n < count; n++) verify(null, message, publicKey, signature)
  })
}

/** From the text of a field to its verdict on disk. */
function checks(messages: readonly EncodedMessage[]): Promise<number> {
  return rateOf(messages.length, () =>
    concurrently(messages.length, AT_ONCE, async (n) => {
      const { field, sender, recipient, digest } = messages[n] as EncodedMessage
      must(await ledger.receive({ sender, recipient, digest, header: must(parseBondHeader(field)) }))
    }),
  )
}

process.on('message', async (question: Question) =>
  process.send?.(await (typeof question === 'number' ? verifications(question) : checks(question))),
)
process.send?.(0)
