import { hashRawSync } from '@node-rs/argon2'
import { afterEach, describe, expect, test, vi } from 'vitest'

const SALT = new TextEncoder().encode('poebond/1/stamp')

function reference(password, outputLen) {
  const cost = { algorithm: 2, version: 1, memoryCost: 16384, timeCost: 3, parallelism: 1 }
  return hashRawSync(password, { ...cost, salt: SALT, outputLen })
}

afterEach(() => vi.doUnmock('@node-rs/argon2'))

describe.each(['with', 'without'])('%s the native package', (presence) => {
  function load() {
    vi.resetModules()
    if (presence === 'without') vi.doMock('@node-rs/argon2', () => Promise.reject(new Error('not installed')))
    return import('../../bonds/work/argon2id.ts')
  }

  test('Argon2id has 16 MiB, 3 passes and one lane, at any length', async () => {
    const { argon2id } = await load()
    const cases = [
      ['pässword', 32],
      [Uint8Array.of(0, 255), 64],
      ['x', 100],
    ]
    const hashes = await Promise.all(cases.map(([password, length]) => argon2id(password, SALT, length)))
    expect(hashes.map((hash) => Buffer.from(hash))).toEqual(cases.map((inputs) => reference(...inputs)))
  })

  test('the event loop turns while a hash is computed', async () => {
    const { argon2id } = await load()
    await argon2id('warm', SALT, 32)
    let turned = false
    setImmediate(() => {
      turned = true
    })
    for (const password of 'abc') await argon2id(password, SALT, 32)
    expect(turned).toBe(true)
  })

  test('bad input is an error, and the next hash is still right', async () => {
    const { argon2id } = await load()
    await expect(argon2id('', SALT, 32)).rejects.toThrow(/password/)
    await expect(argon2id('x', new Uint8Array(3), 32)).rejects.toThrow(/salt/i)
    expect(Buffer.from(await argon2id('x', SALT, 32))).toEqual(reference('x', 32))
  })

  test("a stamp's work is the hash of its text under a fixed salt", async () => {
    const { argon2idWork } = await load()
    for (const text of ['a', 'b', 'c', 'd']) {
      expect(await argon2idWork.zeroBits(text)).toBe(Math.clz32(reference(text, 32).readUInt32BE()))
    }
  })
})
