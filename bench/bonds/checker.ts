import { generateKeyPairSync, randomBytes, sign, verify } from 'node:crypto'
import { join } from 'node:path'
import { parseBondHeader } from '../../bonds/bond-header.ts'
import { silent } from '../../bonds/log.ts'
import { must } from '../../bonds/refusal.ts'
import { startNode } from '../../node/start.ts'
import { spread, timed } from '../measure.ts'
import { originIn } from './origin.ts'

// A process that runs the node b.test of a test network, and answers each question with a rate.

export type Question = 'verify' | 'check'

const COUNT = 5000
const AT_ONCE = 128

const [path = ''] = process.argv.slice(2)
const { ledger, context } = await startNode(join(path, 'b.test'), { log: silent })
const origin = await originIn(join(path, 'a.test'), context.signer.key)

async function verifications(): Promise<number> {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519')
  const message = randomBytes(64)
  const signature = sign(null, message, privateKey)
  const { wall } = await timed(() => {
    for (let n = 0; n < COUNT; n++) verify(null, message, publicKey, signature)
  })
  return COUNT / wall
}

/** From the text of a field to its verdict on disk. */
async function checks(): Promise<number> {
  const digest = randomBytes(32).toString('hex')
  const letter = (n: number) => ({ sender: `user${n}@a.test`, recipient: `user${n}@b.test`, digest })
  const fields: string[] = []
  for (let n = 0; n < COUNT; n++) fields.push(await origin(letter(n).sender, letter(n).recipient, digest))
  const { wall } = await timed(() =>
    spread(COUNT, AT_ONCE, async (n) => {
      must(await ledger.receive({ ...letter(n), header: must(parseBondHeader(fields[n] ?? '')) }))
    }),
  )
  return COUNT / wall
}

process.on('message', async (question: Question) =>
  process.send?.(await (question === 'check' ? checks() : verifications())),
)
process.send?.(0)
