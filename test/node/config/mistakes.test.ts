import { parse } from 'smol-toml'
import { expect, test } from 'vitest'
import { describeMistake } from '../../../base/toml-mistake.ts'

function mistakeIn(text) {
  try {
    return parse(text)
  } catch (error) {
    return describeMistake(error, text)
  }
}

test.each([
  ['[streams]\n[log]\n[streams]\n', '[streams] is in the file already'],
  ['loss = 20%\n', 'loss = 20%. Write "20%", in quotes'],
  ['seeds = 1\nseeds = 2\n', 'already defined table or value: seeds = 2'],
])('the mistake in %j is named', (text, words) => {
  expect(mistakeIn(text)).toContain(words)
})
