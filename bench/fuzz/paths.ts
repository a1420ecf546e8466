import { hash } from 'node:crypto'
import type { MilterMessage } from '../milter-client.ts'
import { DKIM_KEY, plainMessage, signed, type Target } from './target.ts'

/** One way by which a stranger's text reaches a parser. */
interface Path {
  /** The most that is sent. */
  readonly bytes: number
  send(target: Target, text: string): Promise<unknown>
}

type Fields = MilterMessage['fields']

/** What Postfix passes on of one field and of one command. */
const [FIELD, COMMAND, RECORD, BODY] = [57_000, 2000, 400, 1_000_000]
const EVIL = 'x@evil.test'
const BODY_HASH = hash('sha256', 'Hello.\r\n', 'base64')

const FIELD_NAMES = [
  ...['From', 'To', 'Cc', 'Reply-To', 'Subject', 'Content-Type', 'Content-Transfer-Encoding', 'Message-ID'],
  ...['Date', 'Received', 'List-Id', 'Auto-Submitted', 'Precedence', 'Authentication-Results', 'Return-Path'],
  ...['X-Hashcash', 'DKIM-Signature', 'POE-Bond', 'POE-Voucher', 'POE-Ticket', 'POE-Penny', 'POE-Delivery'],
]
const TAGS = { v: '1', a: 'rsa-sha256', c: 'relaxed/relaxed', d: 'evil.test', s: 's', bh: BODY_HASH, b: 'AA' }

/** It gets as far as the check of its last tag. */
function signature(more: Record<string, string>): string {
  const tags = { ...TAGS, h: `from:to:${FIELD_NAMES.join(':')}`, ...more }
  return Object.entries(tags)
    .map(([tag, value]) => `${tag}=${value}`)
    .join('; ')
}

/** With a List-Id, a signature and some postage, a message is shown to every parser. */
function mailWith(target: Target, more: Fields, changes: Partial<MilterMessage> = {}): Promise<string> {
  target.zone.set('s._domainkey.evil.test', DKIM_KEY)
  const base = plainMessage(EVIL)
  const usual: Fields = [
    ...base.fields,
    ['List-Id', '<l.evil.test>'],
    ['DKIM-Signature', signature({})],
    ['X-Hashcash', '1'],
  ]
  const fields = [...usual.filter(([name]) => !more.some(([other]) => other === name)), ...more]
  return target.mail({ ...base, fields, ...changes })
}

function arcSet(changes: Record<string, string>): Fields {
  const fields = {
    'ARC-Seal': 'i=1; a=rsa-sha256; cv=none; d=evil.test; s=s; b=AA',
    'ARC-Message-Signature': `i=1; ${signature({}).replace('v=1; ', '')}`,
    'ARC-Authentication-Results': 'i=1; evil.test',
  }
  return Object.entries(fields).map(([name, value]) => [name, `${value}; ${changes[name] ?? ''}`])
}

async function withRecord(
  target: Target,
  name: string,
  record: string,
  message: MilterMessage,
): Promise<void> {
  target.zone.set('s._domainkey.sub.evil.test', DKIM_KEY).set(name, record)
  await target.mail(message)
  target.zone.delete(name)
}

const bySubdomain = await signed({ ...plainMessage(EVIL), from: 'x@sub.evil.test' })

function report(type: string, text: string): MilterMessage {
  const desk = plainMessage(EVIL, 'abuse@b.test')
  const body = `--b\r\nContent-Type: message/feedback-report\r\n\r\nFeedback-Type: abuse\r\n--b\r\nContent-Type: ${type}${text}`
  return { ...desk, fields: [...desk.fields, ['Content-Type', 'multipart/report; boundary=b']], body }
}

function smtp(
  target: Target,
  { helo = 'x', from = `<${EVIL}>`, to = '<bob@b.test>', data = '' },
): Promise<void> {
  const message = `From: ${EVIL}\r\n${data}\r\n.\r\n`
  return target.send('gateway', `EHLO ${helo}\r\nMAIL FROM:${from}\r\nRCPT TO:${to}\r\nDATA\r\n${message}`)
}

let clients = 0
/** Each request is from a new client, so that no rate limit spares the parsers. */
function http(target: Target, path: string, body?: [type: string, text: string], more = ''): Promise<void> {
  const [type, text = ''] = body ?? []
  const head = [
    `${body ? 'POST' : 'GET'} ${path} HTTP/1.1`,
    `Host: b.test\r\nX-Forwarded-For: 2001:db8:${(clients++ % 65_536).toString(16)}::1`,
    ...(body ? [`Content-Type: ${type}`, `Content-Length: ${text.length}`] : []),
  ]
  return target.send('public', `${head.join('\r\n')}\r\n${more}\r\n${text}`)
}

const json = (value: object): [string, string] => [
  'application/json',
  JSON.stringify(value).replace(/[^ -~]/g, '?'),
]
const form = (text: string): [string, string] => ['application/x-www-form-urlencoded', text]
const path = (bytes: number, send: Path['send']): Path => ({ bytes, send })
const each = (names: string[], label: string, make: (name: string) => Path): Record<string, Path> =>
  Object.fromEntries(names.map((name) => [`${label} ${name}`, make(name)]))
let readers = 0

export const PATHS: Record<string, Path> = {
  ...each(FIELD_NAMES, 'field', (name) => path(FIELD, (target, text) => mailWith(target, [[name, text]]))),
  ...each(['From', 'Reply-To'], 'short field', (name) =>
    path(COMMAND, (target, text) => mailWith(target, [[name, `${text} <${EVIL}>`]])),
  ),
  'many fields': path(FIELD, (target, text) =>
    mailWith(
      target,
      (text.match(/.{1,8}/gs) ?? []).map((value, index) => [FIELD_NAMES[1 + (index % 21)] ?? '', value]),
    ),
  ),
  ...each([...'acdshbitlz'], 'DKIM tag', (tag) =>
    path(7000, (target, text) => mailWith(target, [['DKIM-Signature', signature({ [tag]: text })]])),
  ),
  ...each(Object.keys(Object.fromEntries(arcSet({}))), 'field', (name) =>
    path(7000, (target, text) => mailWith(target, arcSet({ [name]: text }))),
  ),
  'signed body': path(BODY, (target, body) => mailWith(target, [], { body })),
  ...each(['multipart/mixed; boundary=b', 'message/rfc822'], 'body of', (type) =>
    path(BODY, (target, body) => mailWith(target, [['Content-Type', type]], { body })),
  ),
  ...each(['base64', 'quoted-printable'], 'body in', (encoding) =>
    path(BODY, (target, body) => mailWith(target, [['Content-Transfer-Encoding', encoding]], { body })),
  ),
  greeting: path(COMMAND, (target, helo) =>
    mailWith(target, [], { helo, from: '' }).then(() => mailWith(target, [], { helo: 'x' })),
  ),
  'return path': path(COMMAND, async (target, text) =>
    withRecord(target, 'evil.test', 'v=spf1 exists:%{l}.%{s}.x.test -all', {
      ...plainMessage(EVIL),
      from: `${text}@evil.test`,
    }),
  ),
  recipient: path(COMMAND, (target, text) => mailWith(target, [], { to: [`${text}@b.test`, `bob@${text}`] })),
  'SPF record': path(RECORD, (target, text) =>
    withRecord(target, 'evil.test', `v=spf1 ${text}`, plainMessage(EVIL)),
  ),
  'DKIM key': path(RECORD, (target, text) =>
    withRecord(target, 's._domainkey.sub.evil.test', `${text}; ${DKIM_KEY}`, bySubdomain),
  ),
  'DMARC record': path(RECORD, (target, text) =>
    withRecord(target, '_dmarc.evil.test', `v=DMARC1; p=none; ${text}`, bySubdomain),
  ),
  ...each(
    ['text/plain', 'text/html', 'message/rfc822', 'multipart/mixed; boundary=c'],
    'report with',
    (type) => path(BODY, (target, text) => target.mail(report(`${type}\r\n\r\n`, text))),
  ),
  "a report's part header": path(FIELD, (target, text) => target.mail(report('text/plain; ', text))),
  'subject on a page': path(FIELD, async (target, text) => {
    const reader = `reader${readers++}@b.test`
    await mailWith(target, [['Subject', text]], { to: [reader] })
    await target.showHeld(reader)
  }),
  ...each(['helo', 'from', 'to'], 'gateway', (part) =>
    path(COMMAND, (target, text) => smtp(target, { [part]: text })),
  ),
  'gateway message': path(BODY, (target, data) => smtp(target, { data })),
  'HTTP path': path(4000, (target, text) => http(target, `/pay/${encodeURI(text)}`)),
  'HTTP query': path(4000, (target, text) => http(target, `/v1/order?for=${encodeURI(text)}`)),
  'HTTP header': path(4000, (target, text) =>
    http(target, '/', undefined, `Accept: ${text.replace(/[\r\n]/g, '')}\r\n`),
  ),
  'HTTP JSON': path(FIELD, (target, text) =>
    http(target, '/v1/stamps', ['application/json', `{${text}"stamps":[]}`]),
  ),
  'HTTP stamps': path(FIELD, (target, text) =>
    http(target, `${target.link}/v1/stamps`, json({ stamps: [text.slice(0, 1000), text] })),
  ),
  'HTTP ticket': path(4000, (target, ticket) => http(target, '/v1/tickets/cancel', json({ ticket }))),
  'HTTP form': path(FIELD, (target, text) => http(target, `${target.link}/stamps`, form(`stamps=${text}`))),
  'HTTP address': path(FIELD, (target, text) => http(target, '/mail', form(`address=${text}`))),
  'gossip greeting': path(4000, (target, text) =>
    target.send('gossip', `\x13/multistream/1.0.0\n\x07/noise\n${text}`),
  ),
}
