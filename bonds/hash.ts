import { hash } from 'node:crypto'
import { borrowedCbor, hex } from './wire.ts'

/** A SHA-256 hash in lower-case hexadecimal. */
export type Hash = string

export const hashShape = hex(32)

function borrowLabelled(label: string, parts: readonly unknown[]): Uint8Array {
  return borrowedCbor([`poebond/1/${label}`, ...parts])
}

/** The CBOR array `["poebond/1/<label>", ...parts]`. The label keeps bytes made for one use out of another. */
export function labelled(label: string, parts: readonly unknown[]): Uint8Array {
  return Buffer.from(borrowLabelled(label, parts))
}

export function hashOf(label: string, ...parts: readonly unknown[]): Hash {
  return hash('sha256', borrowLabelled(label, parts))
}
