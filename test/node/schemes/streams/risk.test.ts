import { expect, test } from 'vitest'
import { readMessage } from '../../../../node/message/reader.ts'
import { riskOf } from '../../../../node/schemes/streams/limit.ts'
import { configSchema } from '../../../../node/settings.ts'

const marks = configSchema.parse({ domain: 'a.test' }).streams.suspect_headers
const base64 = (text) => Buffer.from(text).toString('base64')
const UTF8 = 'Content-Type: text/plain; charset=utf-8'

test.for([
  ['plain', 'a note', 'Subject: Lunch', 'At 12.30, in room 4. Bring 2 forks.'],
  ['plain', 'a note in base64', `${UTF8}\nContent-Transfer-Encoding: base64`, base64('Grüße aus Köln')],
  ['plain', 'a note that a filter passed', 'X-Spam-Status: No, score=0.1', 'Hello'],
  ['ordinary', 'a URL', '', 'See http://pills'],
  ['ordinary', 'a bare host name', '', 'See pills.example'],
  ['ordinary', 'an IP address', '', 'See 192.0.2.1'],
  ['ordinary', 'a phone number', '', 'Ring (555) 010-0199'],
  ['ordinary', 'a link in base64', 'Content-Transfer-Encoding: base64', base64('See pills.example')],
  ['ordinary', 'a link broken in two', 'Content-Transfer-Encoding: quoted-printable', 'pills=2E=\nexample'],
  ['ordinary', 'a disguised link', UTF8, 'ｐｉｌｌｓ．\u200bexample'],
  ['ordinary', 'a link in the subject', `Subject: =?utf-8?b?${base64('pills.example')}?=`, 'Hello'],
  ['ordinary', 'HTML', 'Content-Type: text/html', '<p>Hello'],
  ['ordinary', 'a second type', 'Content-Type: text/plain\nContent-Type: text/html', '<p>Hello'],
  ['ordinary', 'an attachment', 'Content-Disposition: attachment; filename=a', 'Hello'],
  ['ordinary', 'a long text', '', 'word\n'.repeat(20_000)],
  ['suspect', "SpamAssassin's mark", 'X-Spam-Status: Yes, score=9', 'Hello'],
  ['suspect', "a mark under the sender's denial", 'X-Spam-Flag: NO\nx-spam-flag:  YES', 'Hello'],
])('%s: %s', async ([risk, , head, text]) => {
  const lines = ['From: Alice <alice@a.test>', head].filter(Boolean).join('\n')
  const message = await readMessage([Buffer.from(`${lines}\n\n${text}\n`)])
  expect(await riskOf(message, marks)).toBe(risk)
})
