import { hash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ed25519 } from '@noble/curves/ed25519.js'
import { encode as cbor } from 'cborg'
import { argon2id } from 'hash-wasm'
import { describe, expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { appraise, backingShape } from '../../../bonds/bond.ts'
import { openSeal, sealCaptcha } from '../../../bonds/captcha.ts'
import { ed25519Signer, fingerprint, privateKeyFromSeed } from '../../../bonds/keys.ts'
import { decode, encode } from '../../../bonds/wire.ts'
import { ROOT } from '../../support/cli.ts'
import { MONDAY, signerFor } from '../../support/isps.ts'
import { imprint, network, signer } from './fixtures.ts'

const hex = (bytes) => Buffer.from(bytes).toString('hex')

describe('the test vector in docs/implementers/captcha-format.md', () => {
  const [, block] = /### Test vector.*?```text\n(.*?)\n```/s.exec(
    readFileSync(join(ROOT, 'docs/implementers/captcha-format.md'), 'utf8'),
  )
  const vector = Object.fromEntries(
    block
      .replace(/\n +/g, '')
      .split('\n')
      .map((line) => line.split(/ {2,}/)),
  )
  const bytes = (name) => Buffer.from(vector[name], 'hex')
  const { domain, answer, owner } = vector
  const [serial, created] = [Number(vector.serial), Number(vector.created)]

  test("follows from the page's formulas, with other implementations of Ed25519 and Argon2id", async () => {
    const L = (label, ...parts) => cbor([`poebond/1/${label}`, ...parts])
    const authority = ed25519.getPublicKey(bytes('authority seed'))
    const isp = hash('sha256', bytes('isp key'), 'buffer').subarray(0, 16)
    const imprint = [authority, domain, isp, serial, created]
    const signature = ed25519.sign(L('captcha', vector.network, imprint, answer), bytes('authority seed'))
    const salt = hash('sha256', L('captcha-salt', imprint), 'buffer')
    const cost = { memorySize: 16 * 1024, iterations: 3, parallelism: 1, hashLength: 64 }
    const mask = await argon2id({ password: answer, salt, ...cost, outputType: 'binary' })
    const seal = signature.map((byte, index) => byte ^ mask[index])
    expect(vector).toMatchObject({
      authority: hex(authority),
      isp: hex(isp),
      salt: hex(salt),
      signature: hex(signature),
      seal: hex(seal),
      'bond id': hash('sha256', L('captcha-bond', authority, domain, serial)),
      backing: hex(cbor(['captcha', [[imprint, signature, answer], owner]])),
    })
  })

  test('is what an authority seals and a receiver accepts', async () => {
    const on = { ...network, name: vector.network, authorities: new Set([vector.authority]) }
    const backing = must(decode(backingShape, bytes('backing')))
    const authority = ed25519Signer(privateKeyFromSeed(bytes('authority seed')))
    expect(hex(await sealCaptcha(on, authority, backing.captcha.imprint, answer))).toBe(vector.seal)
    expect(await appraise(on, vector['isp key'], backing, created)).toMatchObject({
      id: vector['bond id'],
      owner,
      expires: created + 365 * DAY,
    })
  })
})

const answer = 'k7wd3mxa'
const seal = await sealCaptcha(network, signerFor('authority'), imprint, answer)
const solved = await openSeal(network, { imprint, seal }, answer)
const backingOf = (changes) => ({
  kind: 'captcha',
  captcha: { ...solved, ...changes },
  owner: 'alice@a.test',
})
const imprinted = (changes) => ({ imprint: { ...imprint, ...changes } })
const thief = signerFor('thief.test')

test.each([
  ['a guessed answer', 'wrong-answer', { answer: 'k7wd3mxb' }],
  ['a seal that it has not opened', 'wrong-answer', { signature: seal }],
  ['a solved one under the next serial', 'wrong-answer', imprinted({ serial: 101 })],
  ['a solved one under another domain', 'wrong-answer', imprinted({ domain: 'hosted.test' })],
  ['a solved one with a later date', 'wrong-answer', imprinted({ created: MONDAY + 1 })],
  ['itself as the authority', 'untrusted-authority', imprinted({ authority: signer.key })],
  ["another ISP's", 'wrong-key', {}, thief.key],
  ["another ISP's, relabelled", 'wrong-answer', imprinted({ isp: fingerprint(thief.key) }), thief.key],
])('an ISP gets no bond from %s', async (_, reason, changes, key = signer.key) => {
  expect(await appraise(network, key, backingOf(changes), MONDAY)).toMatchObject({ reason })
})

test('a solved CAPTCHA is a bond for a year, in its own network', async () => {
  const at = (now, on = network) => appraise(on, signer.key, backingOf({}), now)
  expect(await at(MONDAY + 365 * DAY - 1)).toMatchObject({ owner: 'alice@a.test' })
  expect(await at(MONDAY + 365 * DAY)).toMatchObject({ reason: 'expired' })
  expect(await at(MONDAY, { ...network, name: 'club' })).toMatchObject({ reason: 'wrong-answer' })
})

test('a CAPTCHA has one spelling on the wire', () => {
  const others = [
    { answer: 'K7WD3MXA' },
    { answer: '' },
    imprinted({ domain: 'A.test' }),
    imprinted({ domain: 'a.test.' }),
  ]
  for (const changes of others) {
    expect(decode(backingShape, encode(backingShape, backingOf(changes)))).toMatchObject({
      reason: 'malformed',
    })
  }
})
