import { hash, randomBytes } from 'node:crypto'
import { Authority } from '../../../authority/authority.ts'
import { silent } from '../../../base/log.ts'
import { writeBatch } from '../../../bonds/captcha-batch.ts'
import { fingerprint, privateKeyFromSeed } from '../../../bonds/keys.ts'
import { networkOf } from '../../../bonds/network.ts'
import { Wallet } from '../../../node/bonds/wallet/wallet.ts'
import { Captchas } from '../../../node/captchas/captchas.ts'
import { LocalStore } from '../../../node/store/local-store.ts'
import { MemoryEngine } from '../../../node/store/memory.ts'
import { MONDAY, signerFor } from '../../support/isps.ts'

export const authority = new Authority(privateKeyFromSeed(hash('sha256', 'authority', 'buffer')))
export const signer = signerFor('a.test')
export const network = networkOf('test', { authorities: new Set([authority.key]) })

export const imprint = {
  authority: authority.key,
  domain: 'a.test',
  isp: fingerprint(signer.key),
  serial: 100,
  created: MONDAY,
}

async function bytesOf(chunks) {
  const parts = []
  for await (const chunk of chunks) parts.push(chunk)
  return Buffer.concat(parts)
}

/** A real batch for a.test, with serials from 100. */
export function issue(count) {
  return bytesOf(authority.batch({ network, domain: 'a.test', key: signer.key, count }, 100, MONDAY))
}

/** A well-signed batch of puzzles that nobody could solve, and that cost nothing to make. */
export function blankBatch(count, { by = 'authority', on = network, ...changes } = {}) {
  const first = { ...imprint, authority: signerFor(by).key, ...changes }
  const puzzles = Array.from({ length: count }, () => ({
    seal: new Uint8Array(64),
    picture: Buffer.from('png'),
  }))
  return bytesOf(writeBatch(on, signerFor(by), { first, count }, puzzles))
}

/** The scheme at a.test, with a real wallet and no network round it. */
export function scheme({
  engine = new MemoryEngine(),
  time = { now: MONDAY },
  on = network,
  ...options
} = {}) {
  const warnings = []
  const log = { ...silent, warn: (fields) => warnings.push(fields) }
  const context = {
    network: on,
    signer,
    store: new LocalStore(engine),
    clock: () => time.now,
    random: randomBytes,
    log,
  }
  const wallet = new Wallet(context)
  const captchas = new Captchas(context, {
    domains: ['a.test'],
    guesses: 3,
    lowStock: 2,
    wallet,
    revoked: () => [],
    isConvicted: async () => false,
    ...options,
  })
  const rows = () => engine.range({ gt: '', lt: '\x7f', limit: Infinity })
  return { captchas, stock: captchas.stock, wallet, context, engine, time, warnings, rows }
}
