import { hash } from 'node:crypto'
import { encode } from 'cborg'
import { hex } from './wire.ts'

/** A SHA-256 hash in lower-case hexadecimal. */
export type Hash = string

export const hashShape = hex(32)

/** The CBOR array `["poebond/1/<label>", ...parts]`. The label keeps bytes made for one use out of another. */
export function labelled(label: string, parts: readonly unknown[]): Uint8Array {
  return encode([`poebond/1/${label}`, ...parts])
}

export function hashOf(label: string, ...parts: readonly unknown[]): Hash {
  return hash('sha256', labelled(label, parts))
}
