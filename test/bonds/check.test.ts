import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { stampsIn } from '../../cli/stamp-list.ts'
import { check, mint } from '../../index.ts'
import { execute, poebond } from '../support/cli.ts'
import { jsonLines, lines } from '../support/minting.ts'
import { needPrograms, needSamples } from '../support/needs.ts'

const later = (days) => new Date(Date.now() + days * 86_400_000)

test("every one of other projects' stamps gets its right value", async (context) => {
  const table = readFileSync(join(needSamples(context), 'hashcash/stamps.tsv'), 'utf8')
  const expected = lines(table)
    .slice(1)
    .map((row) => {
      const [stamp, , actual, claimed] = row.split('\t')
      if (claimed === '-') return { stamp, value: Number(actual) }
      return { stamp, value: Number(actual) >= Number(claimed) ? Number(claimed) : 0 }
    })
  expect(expected.length).toBeGreaterThan(40)
  const { stdout } = await poebond(['check', '--json'], expected.map(({ stamp }) => stamp).join('\n'))
  expect(jsonLines(stdout)).toMatchObject(expected)
})

test("the stock tool's own test message has three stamps, each valid in its day", async (context) => {
  const message = readFileSync(join(needSamples(context), 'hashcash/test-msg.eml'))
  const { code, stdout } = await poebond(['check', '--bits', '20', '--at', '2004-03-27', '--json'], message)
  expect({ code, values: jsonLines(stdout).map(({ value }) => value) }).toEqual({
    code: 0,
    values: [20, 21, 20],
  })
})

test('the stock tool accepts our stamps, from the kernel and from the plain loop', async (context) => {
  needPrograms(context, 'hashcash')
  for (const [bits, extension] of [
    [8, ''],
    [16, ''],
    [16, `poebond=${'0'.repeat(32)}`],
    [12, 'x'.repeat(900)],
  ]) {
    const stamp = await mint('Bob@example.com', { bits, extension })
    const stock = async (bits) =>
      (await execute('hashcash', ['-cy', `-b${bits}`, '-r', 'bob@example.com', stamp])).code
    expect([await stock(bits), await stock(bits + 1)]).toEqual([0, 1])
  }
})

test("we accept the stock tool's folded headers, alone and in a message", async (context) => {
  needPrograms(context, 'hashcash')
  const { stdout: fields } = await execute('hashcash', [
    '-mqX',
    '-b10',
    '-z12',
    '-x',
    'x'.repeat(150),
    'a@b',
    'c@d',
  ])
  expect(fields).toMatch(/\n\t/)
  for (const input of [fields, `From: a@b\n${fields}Subject: Hi\n\nX-Hashcash: 1:in the body\n`]) {
    const { code, stdout } = await poebond(['check', '--bits', '10', '--json'], input)
    expect(jsonLines(stdout)).toMatchObject([{ value: 10 }, { value: 10 }])
    expect(code).toBe(0)
  }
})

test('a list reads the same however it was saved, and one bad stamp makes the answer no', async () => {
  const [good, weak] = [await mint('é', { bits: 8 }), await mint('b', { bits: 4 })]
  const saved = `\ufeff\r\n${good} \r\n\r\n${weak}\r\nnonsense`
  const utf16 = Buffer.from(saved, 'utf16le')
  for (const input of [saved, utf16, Buffer.from(utf16).swap16()]) {
    const { code, stdout } = await poebond(['check', '--bits', '8', '--json'], input)
    expect(code).toBe(1)
    expect(jsonLines(stdout)).toMatchObject([
      { stamp: good, valid: true, value: 8, reason: null },
      { stamp: weak, valid: false, value: 4, reason: 'weak' },
      { stamp: 'nonsense', valid: false, value: 0, reason: 'malformed' },
    ])
  }
})

test.each([
  ['an mbox line and a field in capitals', 'From a@b Mon\nX-HASHCASH:\n 1:a\n\tb\n\nbody', ['1:ab']],
  ['a field with spaces before its fold', 'X-Hashcash: 1:a b  \n\tc \n', ['1:a bc']],
  ['fields with blank lines between', 'X-Hashcash: 1:a\n\nx-hashcash: 1:b\n', ['1:a', '1:b']],
  ['a list with one field in it', 'X-Hashcash: 1:2:a\n1:2:b\n', ['1:2:a', '1:2:b']],
  ['a message with a stamp in its body alone', 'Subject: Hi\n\n1:2:a\n', []],
])('the stamps are found in %s', (_, text, stamps) => expect(stampsIn(text)).toEqual(stamps))

test('a list saved in a legacy code page is refused with that cause', async () => {
  const saved = Buffer.from(await mint('é', { bits: 18 }), 'latin1')
  expect(await poebond(['check'], saved)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not UTF-8'),
  })
})

test('input with no stamp is a no', async () => {
  expect(await poebond(['check'], 'Subject: Hi\n\n')).toMatchObject({ code: 1, stdout: '' })
})

test('a classic stamp lasts 28 days and a bound one a year, and both keep their value', async () => {
  const classic = await mint('a', { bits: 4 })
  const bound = await mint('a', { bits: 4, extension: 'poebond=00' })
  const reasons = (stamp, days) =>
    Promise.all(days.map(async (day) => (await check(stamp, { at: later(day) })).reason))
  expect(await reasons(classic, [-4, -1, 28, 30])).toEqual(['premature', null, null, 'expired'])
  expect(await reasons(bound, [363, 365])).toEqual([null, 'expired'])
  expect(await check(classic, { at: later(99) })).toMatchObject({ valid: false, value: 4 })
})

test('a resource matches in any spelling of the same mailbox', async () => {
  const stamp = await mint('bob@bücher.example', { bits: 4 })
  expect(await check(stamp, { resource: 'BOB@xn--bcher-kva.example' })).toMatchObject({ valid: true })
  expect(await check(stamp, { resource: 'rob@bücher.example' })).toMatchObject({ reason: 'wrong-resource' })
})

test.each([
  [`1:0:261221:${'x'.repeat(1024)}::r:0`, 'over-limit'],
  ['1:161:261221:a::r:0', 'malformed'],
  ...['260230', '260001', '261301', '260100', '260199', '2601012400', '2601010060', '260101000060'].map(
    (date) => [`1:0:${date}:a::r:0`, 'malformed'],
  ),
  ['1:0:261221:a:b::r:0', 'malformed'],
  ['2:0:261221:a::r:0', 'malformed'],
  ['1:160:261221:a::r:0', 'weak'],
])('bad stamp %# is worth nothing', async (stamp, reason) => {
  expect(await check(stamp)).toMatchObject({ valid: false, value: 0, reason })
})
