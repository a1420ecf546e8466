import { createPrivateKey, createPublicKey, hash, type KeyObject, sign, verify } from 'node:crypto'
import { ed25519 as curve } from '@noble/curves/ed25519.js'
import { LRUCache } from 'lru-cache'
import { bytes, hex } from './wire.ts'

/** An Ed25519 public key in lower-case hexadecimal. An ISP is its key. */
export type Key = string
export type Signature = Uint8Array

export const KEY = /^[0-9a-f]{64}$/

export const keyShape = hex(32)
export const signatureShape = bytes(64)

export interface Signer {
  readonly key: Key
  sign(message: Uint8Array): Signature
}

/** Every node must give the same answer, or a release could pass at its origin and fail at its judges. */
export type Verify = (key: Key, message: Uint8Array, signature: Signature) => boolean
export type VerifyAside = (...signed: Parameters<Verify>) => Promise<boolean>

const fingerprints = new LRUCache<Key, string>({
  max: 20_000,
  memoMethod: (key) => hash('sha256', Buffer.from(key, 'hex')).slice(0, 32),
})

/** What a stamp carries to say whose it is: the first half of the key's SHA-256 hash. */
export function fingerprint(key: Key): string {
  return fingerprints.memo(key)
}

/** The DER that wraps a 32-byte seed as a PKCS #8 key (RFC 8410 section 7). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')

export function privateKeyFromSeed(seed: Uint8Array): KeyObject {
  return createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: 'der', type: 'pkcs8' })
}

export function ed25519Signer(privateKey: KeyObject): Signer {
  const { x = '' } = createPublicKey(privateKey).export({ format: 'jwk' })
  return {
    key: Buffer.from(x, 'base64url').toString('hex'),
    sign: (message) => sign(null, message, privateKey),
  }
}

/** Verifiers disagree about keys that no honest signer has, so those verify nothing here. */
function isSound(key: Key): boolean {
  try {
    const point = curve.Point.fromHex(key)
    return point.toHex() === key && point.isTorsionFree() && !point.isSmallOrder()
  } catch {
    return false
  }
}

const publicKeys = new LRUCache<Key, KeyObject | false>({
  max: 20_000,
  memoMethod(key) {
    const x = Buffer.from(key, 'hex').toString('base64url')
    return isSound(key) && createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' })
  },
})

const NEUTRAL_POINT = Buffer.from(curve.Point.ZERO.toBytes())

/**
 * Under a sound key the only small-order R that can satisfy the equation is the neutral point.
 * A signer can choose that on purpose, and verifiers differ on it.
 */
function keyToCheck(key: Key, signature: Signature): KeyObject | false {
  return !NEUTRAL_POINT.equals(signature.subarray(0, 32)) && publicKeys.memo(key)
}

/** RFC 8032 verification without the cofactor. */
export const verifyEd25519: Verify = (key, message, signature) => {
  const publicKey = keyToCheck(key, signature)
  return publicKey && verify(null, message, publicKey, signature)
}

let isTurnUsed = false

/** The same, on another thread. Waking one costs as much as a check, so the first in a turn of the event loop stays here. */
export const verifyEd25519Aside: VerifyAside = (key, message, signature) =>
  new Promise((resolve, reject) => {
    if (!isTurnUsed) {
      isTurnUsed = true
      setImmediate(() => {
        isTurnUsed = false
      })
      return resolve(verifyEd25519(key, message, signature))
    }
    const publicKey = keyToCheck(key, signature)
    if (!publicKey) return resolve(false)
    verify(null, message, publicKey, signature, (error, isGood) => (error ? reject(error) : resolve(isGood)))
  })
