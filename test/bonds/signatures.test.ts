import { createHash } from 'node:crypto'
import { ed25519 } from '@noble/curves/ed25519.js'
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js'
import { expect, test } from 'vitest'
import { verifyEd25519, verifyEd25519Aside } from '../../bonds/keys.ts'
import { networkOf, signClaim, verifyClaim } from '../../bonds/network.ts'
import { signerFor } from '../support/isps.ts'

const { BASE, ZERO, Fn } = ed25519.Point
const MESSAGE = Buffer.from('a release')
const SECRET = 123456789n
/** The point (0, -1), which has order 2. */
const HALF_TURN = ed25519.Point.fromHex(`ec${'ff'.repeat(30)}7f`)

const challenge = (R, key, message) =>
  Fn.create(
    bytesToNumberLE(createHash('sha512').update(R.toBytes()).update(key.toBytes()).update(message).digest()),
  )

/** Signs by the equation of RFC 8032, with whatever nonce and key a cheat might choose. */
function craft({
  key = BASE.multiply(SECRET),
  nonce = 42n,
  R = BASE.multiplyUnsafe(nonce),
  message = MESSAGE,
  extra = 0n,
}) {
  const s = Fn.create(nonce + challenge(R, key, message) * SECRET) + extra
  return [key.toHex(), message, Buffer.concat([R.toBytes(), numberToBytesLE(s, 32)])]
}

async function verdictOn(...signed) {
  const verdict = verifyEd25519(...signed)
  expect(await verifyEd25519Aside(...signed)).toBe(verdict)
  return verdict
}

test('a signature made by the equation verifies', async () => {
  expect(await verdictOn(...craft({}))).toBe(true)
})

test('a nonce of zero is refused, although the equation holds', async () => {
  expect(await verdictOn(...craft({ nonce: 0n }))).toBe(false)
})

test('an R with a small-order part is refused, although it holds with the cofactor', async () => {
  expect(await verdictOn(...craft({ R: BASE.multiply(42n).add(HALF_TURN) }))).toBe(false)
})

test('an S that is not reduced is refused', async () => {
  expect(await verdictOn(...craft({ extra: Fn.ORDER }))).toBe(false)
})

test('a key with a small-order part verifies nothing, even where that part cancels out', async () => {
  const key = BASE.multiply(SECRET).add(HALF_TURN)
  const nonce = [1n, 2n, 3n, 4n, 5n, 6n].find(
    (one) => challenge(BASE.multiply(one), key, MESSAGE) % 2n === 0n,
  )
  expect(nonce).toBeDefined()
  expect(await verdictOn(...craft({ key, nonce }))).toBe(false)
})

test('the neutral key, under which anyone can sign anything, verifies nothing', async () => {
  const signature = Buffer.concat([BASE.toBytes(), numberToBytesLE(1n, 32)])
  expect(await verdictOn(ZERO.toHex(), MESSAGE, signature)).toBe(false)
})

test('bytes that are no point are no key', async () => {
  expect(await verdictOn('ff'.repeat(32), MESSAGE, craft({})[2])).toBe(false)
})

test('a signature counts for one kind of claim in one network', async () => {
  const signer = signerFor('a.test')
  const signature = signClaim(networkOf('test'), signer, ['release', 1])
  expect(verifyClaim(networkOf('test'), signer.key, ['release', 1], signature)).toBe(true)
  expect(verifyClaim(networkOf('test'), signer.key, ['pledge', 1], signature)).toBe(false)
  expect(verifyClaim(networkOf('hashcash'), signer.key, ['release', 1], signature)).toBe(false)
})
