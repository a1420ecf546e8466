import { createHash } from 'node:crypto'
import type { Hash } from './hash.ts'

/** A header field. Mail is bytes, so each character of the value stands for one byte (Latin-1). */
export interface Field {
  readonly name: string
  readonly value: string
}

/** Content-Length is left out because mail servers drop or recompute it. */
function isCovered(name: string): boolean {
  return name === 'from' || name === 'subject' || (name.startsWith('content-') && name !== 'content-length')
}

export function withoutWhitespace(bytes: Uint8Array): Uint8Array {
  const kept = Buffer.allocUnsafe(bytes.length)
  let length = 0
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] as number
    if (byte > 0x20 || (byte !== 0x20 && byte !== 0x09 && byte !== 0x0d && byte !== 0x0a))
      kept[length++] = byte
  }
  return kept.subarray(0, length)
}

/** The covered fields, stably sorted by name, each as one line with no whitespace in it. */
export function fieldLines(fields: readonly Field[], covers: (name: string) => boolean): Buffer {
  const lines = fields
    .map(({ name, value }) => ({ name: name.toLowerCase(), value }))
    .filter(({ name }) => covers(name))
    .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    .flatMap(({ name, value }) => [withoutWhitespace(Buffer.from(`${name}:${value}`, 'latin1')), LINE_FEED])
  return Buffer.concat([...lines, LINE_FEED])
}

const LINE_FEED = Buffer.from('\n')

/**
 * The hash of a message's bytes, taken as the body streams past. It ignores whitespace, because mail
 * servers refold headers and break long lines after their filters have run.
 */
export class Digest {
  readonly #hash = createHash('sha256')

  /** `sender` is given if whitespace could change which address From has, and is then covered too. */
  constructor(fields: readonly Field[], sender?: string) {
    this.#hash.update(sender === undefined ? 'poebond/1/message\n' : `poebond/1/message-from ${sender}\n`)
    this.#hash.update(fieldLines(fields, isCovered))
  }

  addBody(chunk: Uint8Array): void {
    this.#hash.update(withoutWhitespace(chunk))
  }

  finish(): Hash {
    return this.#hash.digest('hex')
  }
}
