import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { AuthorityFolder, publish } from '../../authority/folder.ts'
import { loadGlyphs } from '../../authority/glyphs.ts'
import { drawCaptcha, drawPlain } from '../../authority/picture.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import { ALPHABET } from '../../bonds/captcha.ts'
import { MAX_BATCH_COUNT } from '../../bonds/captcha-batch.ts'
import { authority, issue, network, signer } from '../node/captchas/fixtures.ts'
import { scratchFolder } from '../support/cli.ts'
import { MONDAY } from '../support/isps.ts'

const order = { network, domain: 'a.test', key: signer.key, count: MAX_BATCH_COUNT }

test('serials never repeat: with two issuers, a clock set back, or the records lost', async () => {
  const path = scratchFolder()
  const offices = [await AuthorityFolder.create(path), await AuthorityFolder.open(path, decodeSavedText)]
  const firsts = await Promise.all([...offices, ...offices].map((office) => office.reserve(order, MONDAY)))
  firsts.push(await offices[0].reserve(order, MONDAY - 1), await offices[1].reserve(order, MONDAY - 1))
  rmSync(join(path, 'issued'), { recursive: true })
  firsts.push(await offices[0].reserve(order, MONDAY + 60))
  firsts.sort((a, b) => a - b)
  for (let next = 1; next < firsts.length; next++) {
    expect(firsts[next]).toBeGreaterThanOrEqual(firsts[next - 1] + order.count)
  }
})

test('the key is private, and still opens after an editor has saved it as UTF-16', async () => {
  const path = scratchFolder()
  const { key } = (await AuthorityFolder.create(path)).authority
  const file = join(path, 'authority.key')
  expect(statSync(file).mode & 0o077).toBe(0)
  writeFileSync(file, `\ufeff${readFileSync(file, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le')
  expect((await AuthorityFolder.open(path, decodeSavedText)).authority.key).toBe(key)
})

test('a file whose making fails is not left behind in part', async () => {
  const path = scratchFolder()
  function* failing() {
    yield Buffer.from('half')
    throw new Error('stopped')
  }
  await expect(publish(join(path, 'batch'), failing(), 0o644)).rejects.toThrow('stopped')
  expect(readdirSync(path)).toEqual([])
})

test('answers use the whole alphabet, differ by authority, and are not in a batch', async () => {
  const answers = Array.from({ length: 200 }, (_, serial) => authority.answer(serial))
  expect(new Set(answers).size).toBe(200)
  expect(new Set(answers.join(''))).toEqual(new Set(ALPHABET))
  expect((await AuthorityFolder.create(scratchFolder())).authority.answer(0)).not.toBe(answers[0])
  const batch = (await issue(5)).toString('latin1').toLowerCase()
  for (const answer of answers.slice(100, 105)) expect(batch).not.toContain(answer)
})

test('the font draws every character differently, and no two pictures are alike', async () => {
  const glyphs = await loadGlyphs()
  const distinct = (pictures) => new Set(pictures.map((png) => Buffer.from(png).toString('hex'))).size
  expect(distinct(['', ...ALPHABET].map((text) => drawPlain(glyphs, text)))).toBe(33)
  expect(distinct([1, 2, 3].map(() => drawCaptcha(glyphs, 'abcdefgh')))).toBe(3)
})
