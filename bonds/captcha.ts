import { Refusal } from '../base/refusal.ts'
import { isoTime, type Seconds } from '../base/time.ts'
import { canonicalDomain } from './address.ts'
import { type Hash, hashOf } from './hash.ts'
import { fingerprint, type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import { type Claim, type Network, signClaim, verifyClaim } from './network.ts'
import { BOUND_LIFE, GRACE } from './stamp.ts'
import { convert, hex, record, type Shape, text, time, uint } from './wire.ts'
import { argon2id } from './work/argon2id.ts'
import { Guard } from './work/guard.ts'

/** No 0, 1, l or o, which look alike. That leaves five bits a character, and 40 in an answer. */
export const ALPHABET = 'abcdefghijkmnpqrstuvwxyz23456789'
export const ANSWER_LENGTH = 8

/** Who issued a CAPTCHA, to whom and when. */
export interface Imprint {
  readonly authority: Key
  readonly domain: string
  /** The fingerprint of the one ISP key under which it can be pledged. */
  readonly isp: string
  readonly serial: number
  readonly created: Seconds
}

/** A CAPTCHA without its picture. */
export interface Captcha {
  readonly imprint: Imprint
  /** The authority's signature over the imprint and the answer, masked by Argon2id of the answer. */
  readonly seal: Uint8Array
}

/** What a right answer uncovers. It takes Argon2id to get here, and none to check it. */
export interface SolvedCaptcha {
  readonly imprint: Imprint
  readonly signature: Signature
  readonly answer: string
}

/** Text with one spelling, so that nothing signed or hashed has two. */
function checkedText(what: string, maxBytes: number, fits: (text: string) => boolean): Shape<string> {
  function read(raw: string): string {
    if (!fits(raw)) throw new Error(`expected ${what}`)
    return raw
  }
  return convert(text(maxBytes), read, (value) => value)
}

export const imprintShape = record<Imprint>({
  authority: keyShape,
  domain: checkedText('a domain in its canonical spelling', 253, (raw) => canonicalDomain(raw) === raw),
  isp: hex(16),
  serial: uint(),
  created: time,
})

export const solvedCaptchaShape = record<SolvedCaptcha>({
  imprint: imprintShape,
  signature: signatureShape,
  answer: checkedText(`${ANSWER_LENGTH} characters of ${ALPHABET}`, ANSWER_LENGTH, isAnswer),
})

export function isAnswer(text: string): boolean {
  return text.length === ANSWER_LENGTH && [...text].every((character) => ALPHABET.includes(character))
}

/** What a person meant: letter case, spaces and the full-width forms of an input method do not count. */
export function canonicalGuess(typed: string): string {
  return typed.normalize('NFKC').replace(/\s/g, '').toLowerCase()
}

/** Leaves out the answer and the seal, so that one CAPTCHA is one bond whatever comes with it. */
export function captchaBondId({ authority, domain, serial }: Imprint): Hash {
  return hashOf('captcha-bond', keyShape.write(authority), domain, serial)
}

export function captchaExpiry({ created }: Imprint): Seconds {
  return created + BOUND_LIFE
}

const issued = (imprint: Imprint, answer: string): Claim => ['captcha', imprintShape.write(imprint), answer]

/** Each CAPTCHA has its own, so that a guess at one says nothing about any other. */
const saltOf = (imprint: Imprint): Hash => hashOf('captcha-salt', imprintShape.write(imprint))

/** As long as the signature. A part left bare would let a guess be tested without Argon2id. */
function maskOf(salt: Hash, answer: string): Promise<Uint8Array> {
  return argon2id(answer, Buffer.from(salt, 'hex'), 64)
}

function xor(bytes: Uint8Array, mask: Uint8Array): Uint8Array {
  return Uint8Array.from(bytes, (byte, index) => byte ^ (mask[index] ?? 0))
}

export async function sealCaptcha(
  network: Network,
  authority: Signer,
  imprint: Imprint,
  answer: string,
): Promise<Uint8Array> {
  return xor(signClaim(network, authority, issued(imprint, answer)), await maskOf(saltOf(imprint), answer))
}

/** One job at a time: with the two of the stamps' guard, that leaves the store one of libuv's four threads. */
const guard = new Guard<Uint8Array>({ running: 1, remembered: 20_000 })

/** The solved CAPTCHA, if this is the answer that was sealed. Throws a `busy` fault rather than queue without end. */
export async function openSeal(
  network: Network,
  { imprint, seal }: Captcha,
  answer: string,
): Promise<SolvedCaptcha | undefined> {
  if (!isAnswer(answer)) return undefined
  const salt = saltOf(imprint)
  const mask = await guard.run(salt + answer, () => maskOf(salt, answer))
  const solved = { imprint, signature: xor(seal, mask), answer }
  return isSigned(network, solved) ? solved : undefined
}

function isSigned(network: Network, { imprint, signature, answer }: SolvedCaptcha): boolean {
  return verifyClaim(network, imprint.authority, issued(imprint, answer), signature)
}

/** Whether a CAPTCHA with this imprint could be a bond of the ISP with this key. It costs next to nothing. */
export function checkImprint(
  network: Network,
  key: Key,
  imprint: Imprint,
  now: Seconds,
): Refusal | undefined {
  const { authority, domain, isp, created } = imprint
  if (!network.authorities.has(authority)) {
    return new Refusal('untrusted-authority', `the authority ${authority} is not in captchas.authorities`)
  }
  if (isp !== fingerprint(key))
    return new Refusal('wrong-key', `the CAPTCHA was issued to ${domain} under another ISP key`)
  if (created > now + GRACE) return new Refusal('premature', `the CAPTCHA is dated ${isoTime(created)}`)
  const expires = captchaExpiry(imprint)
  return now < expires ? undefined : new Refusal('expired', `the CAPTCHA expired at ${isoTime(expires)}`)
}

export function checkSolvedCaptcha(
  network: Network,
  key: Key,
  captcha: SolvedCaptcha,
  now: Seconds,
): Refusal | undefined {
  const refusal = checkImprint(network, key, captcha.imprint, now)
  if (refusal || isSigned(network, captcha)) return refusal
  return new Refusal('wrong-answer', "the CAPTCHA's authority did not sign this answer")
}
