import { expect, test } from 'vitest'
import { toType } from '../../../base/typed-text.ts'
import { readAddress, readDomain, readParty, splitAddresses } from '../../../node/config/typed-address.ts'

test.each([
  ' ann@c.test',
  'Ann@C.Test.\u00a0',
  '\u200eann@c.test\u200b',
  '<ann@c.test>',
  'mailto:ann@c.test',
  'MAILTO:ann%40c.test?subject=Hi',
  '<mailto:ann@c.test>',
  'Ann Lee <ann@c.test>',
  '"Lee, Ann @ work" <ann@c.test>;',
  'ann@c.test <ann@c.test>',
  'ann@c.test<mailto:ann@c.test>',
  'Ann [mailto:ann@c.test]',
  'ann@c.test (Ann)',
  "'ann@c.test'",
  '“ann@c.test”',
  'SMTP:ann@c.test',
  'ann＠c.test,',
])("%j is Ann's address", (typed) => {
  expect(readAddress(typed)).toBe('ann@c.test')
})

test('what is odd but legal in an address stays', () => {
  expect(["o'neil+a@c.test", '"a, b"@c.test', 'a%41@c.test'].map(readAddress)).toEqual([
    "o'neil+a@c.test",
    'a, b@c.test',
    'a%41@c.test',
  ])
})

test.each(['ann', "o'neil", 'a, b', '<b>&amp;', 'a*', 'a@b', 'a"b\\', 'smtp:a', 'a (b)'])(
  'the address that we offer for %j is read back as it was',
  (local) => {
    expect(readAddress(toType(`${local}@c.test`))).toBe(`${local}@c.test`)
  },
)

test.each([
  ['x@a.test,y@a.test', 'one address at a time'],
  ['X <x@a.test>; Y <y@a.test>', 'one address at a time'],
  ['x@a.test <y@a.test>', 'one address at a time'],
  ['x,y@a.test', '","'],
  ['Ann ann@c.test', 'a space'],
  ['ann\u00a0lee@c.test', 'a no-break space'],
  ['*@c.test', 'a whole domain'],
  ['ann*@c.test', 'patterns'],
  ['ann', 'is not a mail address'],
])('%j is refused with the cause', (typed, cause) => {
  expect(readAddress(typed).detail).toContain(cause)
})

test('a whole domain has several spellings, and its subdomains none', () => {
  expect(['*@C.test', ' @c.test'].map(readParty)).toEqual(['@c.test', '@c.test'])
  expect(readDomain('https://c.test/')).toBe('c.test')
  expect(readParty('*@*.c.test').detail).toContain('subdomains')
})

test("a mail program's list of recipients is parted", () => {
  expect(splitAddresses('Lee, Ann <a@c.test>; "B, b" <b@c.test>,c@c.test, Poe, D <d@c.test>;')).toEqual(
    ['a', 'b', 'c', 'd'].map((name) => `${name}@c.test`),
  )
})
