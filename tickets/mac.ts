import { createHmac, createSecretKey, hash, type KeyObject, timingSafeEqual } from 'node:crypto'

/** Keys, accounts and seals are 128 bits, written in lower-case hexadecimal. */
export const DIGITS = 32
export const HEX = `[0-9a-f]{${DIGITS}}`

/** A key is used as it is written: its digits are the bytes. One that is used often is worth preparing. */
export function prepared(key: string): KeyObject {
  return createSecretKey(key, 'utf8')
}

/** The first 128 bits of HMAC-SHA-256. */
export function mac(key: string | KeyObject, text: string): string {
  return createHmac('sha256', key).update(text).digest('hex').slice(0, DIGITS)
}

/** The first 128 bits of SHA-256. */
export function shortHash(text: string): string {
  return hash('sha256', text).slice(0, DIGITS)
}

export function isSame(shown: string, secret: string): boolean {
  const [a, b] = [Buffer.from(shown), Buffer.from(secret)]
  return a.length === b.length && timingSafeEqual(a, b)
}
