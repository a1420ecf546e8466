import { createHash, type Hash as Hasher } from 'node:crypto'
import type { Hash } from './hash.ts'

/** A header field. Mail is bytes, so each character of the value stands for one byte (Latin-1). */
export interface Field {
  readonly name: string
  readonly value: string
  /** Some readers end the header section before this field, and show it as the body. Both digests then cover it. */
  readonly mayBeBody?: true
}

/** Content-Length is left out because mail servers drop or recompute it. */
function isCovered(name: string): boolean {
  return name === 'from' || name === 'subject' || (name.startsWith('content-') && name !== 'content-length')
}

const IS_KEPT = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(![0x09, 0x0a, 0x0d, 0x20].includes(byte)),
)

// V8 compiles a loop over arrays that are constants to code that is four times as fast.
const BLOCK = new Uint8Array(16 * 1024)
const WORDS = new Int32Array(BLOCK.buffer)
const KEPT = new Uint8Array(BLOCK.length)
const IS_BIG_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0
const [FIRST, SECOND, THIRD, FOURTH] = IS_BIG_ENDIAN ? [24, 16, 8, 0] : [0, 8, 16, 24]

function keep(byte: number, length: number): number {
  KEPT[length] = byte
  return length + (IS_KEPT[byte] as number)
}

/** It has no branch, since one that a sender makes unpredictable takes three times as long. */
function stripBlock(words: number): number {
  let length = 0
  for (let index = 0; index < words; index++) {
    const word = WORDS[index] as number
    length = keep((word >> FIRST) & 0xff, length)
    length = keep((word >> SECOND) & 0xff, length)
    length = keep((word >> THIRD) & 0xff, length)
    length = keep((word >> FOURTH) & 0xff, length)
  }
  return length
}

export function withoutWhitespace(
  bytes: Uint8Array,
  kept: Buffer = Buffer.allocUnsafe(bytes.length),
): Buffer {
  let length = 0
  for (let at = 0; at < bytes.length; at += BLOCK.length) {
    const size = Math.min(BLOCK.length, bytes.length - at)
    BLOCK.set(size === bytes.length ? bytes : bytes.subarray(at, at + size))
    for (let index = size; index % 4 > 0; index++) BLOCK[index] = 0x20
    const count = stripBlock(Math.ceil(size / 4))
    kept.set(KEPT.subarray(0, count), length)
    length += count
  }
  return kept.subarray(0, length)
}

function compactBytes(value: string): Buffer {
  const bytes = Buffer.from(value, 'latin1')
  return withoutWhitespace(bytes, bytes)
}

/** A field's value without its whitespace. On a hostile one this is many times quicker than `replace`. */
export function compact(value: string): string {
  return compactBytes(value).toString('latin1')
}

/** Both digests of a message cover some of its fields, and a long one is costly to compact. */
const compacted = new WeakMap<Field, Buffer>()

function bytesOf(field: Field): Buffer {
  const bytes = compacted.get(field) ?? compactBytes(field.value)
  compacted.set(field, bytes)
  return bytes
}

/** Hashes the covered fields, stably sorted by name, each as one line with no whitespace in it, and a blank line. */
export function hashFields(hash: Hasher, fields: readonly Field[], covers: (name: string) => boolean): void {
  const covered = fields
    .map((field) => ({ name: field.name.toLowerCase(), field }))
    .filter(({ name, field }) => covers(name) || field.mayBeBody)
    .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
  for (const { name, field } of covered) hash.update(`${name}:`, 'latin1').update(bytesOf(field)).update('\n')
  hash.update('\n')
}

/**
 * The hash of a message's bytes, taken as the body streams past. It ignores whitespace, because mail
 * servers refold headers and break long lines after their filters have run.
 */
export class Digest {
  readonly #hash = createHash('sha256')

  /** `sender` is given if whitespace could change which address From has, and is then covered too. */
  constructor(fields: readonly Field[], sender?: string) {
    this.#hash.update(sender === undefined ? 'poebond/1/message\n' : `poebond/1/message-from ${sender}\n`)
    hashFields(this.#hash, fields, isCovered)
  }

  addBody(chunk: Uint8Array): void {
    this.#hash.update(withoutWhitespace(chunk))
  }

  finish(): Hash {
    return this.#hash.digest('hex')
  }
}
