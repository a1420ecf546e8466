import { expect, test } from 'vitest'
import { readSavedToml } from '../../../base/saved-toml.ts'

const mistakeIn = (text) => readSavedToml(Buffer.from(text)).problem

test.each([
  ['[streams]\ndaily = 1\n[log]\n[streams]\ndaily = 2\n', '[streams] is in the file already'],
  ['loss = 20%\n', 'loss = 20%. Write "20%", in quotes'],
  ['hold_hours = 3d # long\n', 'Write "3d", in quotes'],
  ['reserve = 2,500\n', 'Write "2,500", in quotes'],
  ['top_up = Yes\n', 'Write true'],
  ['domain = “a.test”\n', 'a curly quote'],
  ['; ours\n', 'A comment begins with #'],
  ['domain: a.test\n', 'Write = after the name'],
  ['tls_file = "C:\\Users\\x.pem"\n', 'single quotes'],
  ['{\\rtf1 domain}', 'rich text'],
  ['seeds = 1\nseeds = 2\n', 'already defined table or value: seeds = 2'],
])('the mistake in %j is named', (text, words) => {
  expect(mistakeIn(text)).toContain(words)
})
