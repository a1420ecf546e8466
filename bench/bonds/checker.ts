import { generateKeyPairSync, randomBytes, sign, verify } from 'node:crypto'
import { join } from 'node:path'
import { silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { parseBondHeader } from '../../bonds/bond-header.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import { startNode } from '../../node/start.ts'
import { spread, timed } from '../measure.ts'

// A process that runs the node b.test of a test network, and answers each question with a rate.

export interface EncodedMessage extends Omit<PledgedMessage, 'header'> {
  readonly field: string
}

/** Either so many bare verifications, or these checks. */
export type Question = number | readonly EncodedMessage[]

const AT_ONCE = 128

const [path = ''] = process.argv.slice(2)
const { ledger } = await startNode(join(path, 'b.test'), { log: silent })

async function verifications(count: number): Promise<number> {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519')
  const message = randomBytes(64)
  const signature = sign(null, message, privateKey)
  const { wall } = await timed(() => {
    for (let n = 0; n < count; n++) verify(null, message, publicKey, signature)
  })
  return count / wall
}

/** From the text of a field to its verdict on disk. */
async function checks(letters: readonly EncodedMessage[]): Promise<number> {
  const { wall } = await timed(() =>
    spread(letters.length, AT_ONCE, async (n) => {
      const { field, sender, recipient, digest } = letters[n] as EncodedMessage
      must(await ledger.receive({ sender, recipient, digest, header: must(parseBondHeader(field)) }))
    }),
  )
  return letters.length / wall
}

process.on('message', async (question: Question) =>
  process.send?.(await (typeof question === 'number' ? verifications(question) : checks(question))),
)
process.send?.(0)
