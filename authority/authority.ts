import { createHmac, type KeyObject } from 'node:crypto'
import type { Seconds } from '../base/time.ts'
import { ALPHABET, ANSWER_LENGTH, type Imprint, sealCaptcha } from '../bonds/captcha.ts'
import { type BatchHeading, type Puzzle, writeBatch } from '../bonds/captcha-batch.ts'
import { labelled } from '../bonds/hash.ts'
import { ed25519Signer, fingerprint, type Key, type Signer } from '../bonds/keys.ts'
import type { Network } from '../bonds/network.ts'
import { loadGlyphs } from './glyphs.ts'
import { drawCaptcha } from './picture.ts'

/** What an ISP asks an authority for. */
export interface BatchOrder {
  readonly network: Network
  /** In its canonical spelling. */
  readonly domain: string
  readonly key: Key
  readonly count: number
}

/** Seals are computed on other threads while this one draws, this many at once. */
const AHEAD = 4

/** Makes CAPTCHAs. It keeps nothing: which serials are free is for its caller to know. */
export class Authority {
  readonly key: Key
  readonly #signer: Signer
  readonly #secret: Buffer

  constructor(privateKey: KeyObject) {
    this.#signer = ed25519Signer(privateKey)
    this.#secret = Buffer.from(privateKey.export({ format: 'jwk' }).d ?? '', 'base64url')
    this.key = this.#signer.key
  }

  /** Derived from the private key, so there is no list of answers to guard, and any one can be found again. */
  answer(serial: number): string {
    const digest = createHmac('sha256', this.#secret)
      .update(labelled('captcha-answer', [serial]))
      .digest()
    return Array.from(digest.subarray(0, ANSWER_LENGTH), (byte) => ALPHABET[byte % ALPHABET.length]).join('')
  }

  /** The bytes of a batch, made as they are read. `progress` hears how many CAPTCHAs are done. */
  batch(
    { network, domain, key, count }: BatchOrder,
    serial: number,
    created: Seconds,
    progress?: (done: number) => void,
  ): AsyncGenerator<Uint8Array> {
    const heading = { first: { authority: this.key, domain, isp: fingerprint(key), serial, created }, count }
    return writeBatch(network, this.#signer, heading, this.#puzzles(network, heading, progress))
  }

  async *#puzzles(
    network: Network,
    { first, count }: BatchHeading,
    progress?: (done: number) => void,
  ): AsyncGenerator<Puzzle> {
    for (let done = 0; done < count; ) {
      const serials = Array.from({ length: Math.min(AHEAD, count - done) }, (_, n) => first.serial + done + n)
      yield* await Promise.all(serials.map((serial) => this.#puzzle(network, { ...first, serial })))
      done += serials.length
      progress?.(done)
    }
  }

  async #puzzle(network: Network, imprint: Imprint): Promise<Puzzle> {
    const answer = this.answer(imprint.serial)
    const [seal, picture] = await Promise.all([
      sealCaptcha(network, this.#signer, imprint, answer),
      loadGlyphs().then((glyphs) => drawCaptcha(glyphs, answer)),
    ])
    return { seal, picture }
  }
}
