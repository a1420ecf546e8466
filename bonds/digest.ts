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

function withoutWhitespace(bytes: Uint8Array): Uint8Array {
  const kept = Buffer.allocUnsafe(bytes.length)
  let length = 0
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] as number
    if (byte > 0x20 || (byte !== 0x20 && byte !== 0x09 && byte !== 0x0d && byte !== 0x0a))
      kept[length++] = byte
  }
  return kept.subarray(0, length)
}

/**
 * The hash of what a message says, taken as the body streams past. It ignores whitespace, because mail
 * servers refold headers and break long lines after their filters have run.
 */
export class Digest {
  readonly #hash = createHash('sha256').update('poebond/1/message\n')

  constructor(fields: readonly Field[]) {
    const covered = fields
      .map(({ name, value }) => ({ name: name.toLowerCase(), value }))
      .filter(({ name }) => isCovered(name))
      .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    for (const { name, value } of covered) {
      this.#hash.update(withoutWhitespace(Buffer.from(`${name}:${value}`, 'latin1'))).update('\n')
    }
    this.#hash.update('\n')
  }

  addBody(chunk: Uint8Array): void {
    this.#hash.update(withoutWhitespace(chunk))
  }

  finish(): Hash {
    return this.#hash.digest('hex')
  }
}
