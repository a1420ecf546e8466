import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { must, Refusal } from '../../base/refusal.ts'
import { peerProver } from '../../node/schemes/tickets/federation.ts'
import { serverUrl } from '../../tickets/connection.ts'
import { checkBinding, IssuerKeys } from '../../tickets/issuer-keys.ts'
import { mailSubject, parseTicketField, ticketField } from '../../tickets/mail-field.ts'
import { accountProver, answerText, checkRequest, requestText } from '../../tickets/proof.ts'
import { bind, parseTicket, subjectHash } from '../../tickets/ticket.ts'
import { ALICE, reasonOf } from '../node/schemes/tickets/support.ts'
import { MONDAY, network, signerFor } from '../support/isps.ts'

const keys = new IssuerKeys({ accounts: '1'.repeat(64), tickets: '2'.repeat(64), firstSerial: 0 })
const face = { issuer: 'a.test', serial: 7, expires: 1_800_000_000, account: ALICE }
const held = keys.issue(face)

function judge(text, subject) {
  const ticket = parseTicket(text)
  const verified = ticket instanceof Refusal ? ticket : keys.verify(ticket)
  if (verified instanceof Refusal) return verified.reason
  return reasonOf(checkBinding(ticket, verified.key, subject && subjectHash(subject)))
}

test('no change of one character leaves a ticket good, bound or not', () => {
  const forms = fc.constantFrom([held.ticket], [bind(held, 'hello'), 'hello'])
  fc.assert(
    fc.property(
      forms,
      fc.nat(),
      fc.constantFrom(...'0123456789abcdef:.', ''),
      fc.boolean(),
      ([text, subject], n, character, adds) => {
        const at = n % text.length
        const changed = text.slice(0, at) + character + text.slice(adds ? at : at + 1)
        expect(judge(changed, subject) === 'ok').toBe(changed === text)
      },
    ),
    { numRuns: 2000 },
  )
})

test('a ticket has one spelling, whatever a clipboard does to it', () => {
  const mangled = `\ufeff  ${held.ticket.toUpperCase().replace(/.{40}/g, '$&\r\n\t')}\n`
  expect(parseTicket(mangled)).toMatchObject({ ...face, text: held.ticket })
  expect(judge(held.ticket.replace(':7:', ':07:'))).toBe('malformed')
  expect(judge(held.ticket.replace('ticket1', 'ticket2'))).toBe('unknown-version')
})

test('a bound ticket pays for its subject alone, and cannot be unbound', () => {
  const bound = bind(held, 'hello')
  expect([judge(bound, 'hello'), judge(bound, 'other'), judge(bound)]).toEqual(['ok', 'altered', 'altered'])
  expect(judge(bound.slice(0, bound.lastIndexOf(':')))).toBe('forged')
  expect(judge(held.ticket, 'hello')).toBe('altered')
  expect(judge(bind({ ...held, key: '0'.repeat(32) }, 'hello'), 'hello')).toBe('altered')
  expect(() => bind({ ...held, ticket: bound }, 'again')).toThrow('bound already')
})

test('the holder has K_T, and nothing that they hold is the refund key', () => {
  const { key, refundKey } = must(keys.verify(parseTicket(held.ticket)))
  expect(key).toBe(held.key)
  expect(JSON.stringify(held)).not.toContain(refundKey)
})

test('a proof covers the operation, the party, the time and the body', () => {
  const prover = accountProver(keys.accountKey(ALICE))
  const credentials = {
    party: ALICE,
    time: MONDAY,
    proof: prover.prove(requestText('cancel', ALICE, MONDAY, '{}')),
  }
  const check = (shown, request) =>
    reasonOf(
      checkRequest(
        prover,
        { ...credentials, ...shown },
        { operation: 'cancel', body: '{}', now: MONDAY, ...request },
      ),
    )
  expect([-301, -300, 300, 301].map((gap) => check({}, { now: MONDAY + gap }))).toEqual([
    'stale-request',
    'ok',
    'ok',
    'stale-request',
  ])
  const changed = [
    check({ party: 'b'.repeat(32) }),
    check({ time: MONDAY + 1 }),
    check({}, { operation: 'refund' }),
    check({}, { body: '{ }' }),
  ]
  expect(new Set(changed)).toEqual(new Set(['bad-signature']))
})

test('what one server signs for another means nothing to a third', () => {
  const [a, b, c] = ['a.test', 'b.test', 'c.test'].map(signerFor)
  const proof = peerProver(network, a, b.key).prove('words')
  expect([b, c].map((hearer) => peerProver(network, hearer, a.key).accepts('words', proof))).toEqual([
    true,
    false,
  ])
})

test('secrets go over TLS or stay on this host', () => {
  expect(serverUrl('https://example.test/under')?.href).toBe('https://example.test/under/')
  const taken = ['http://127.0.0.1:1', 'http://[::1]', 'http://LOCALHOST']
  const refused = [
    'http://example.test',
    'http://127.0.0.1.example.test',
    'ftp://localhost',
    'https://u:p@a.test',
    'a.test',
  ]
  expect([...taken, ...refused].filter(serverUrl)).toEqual(taken)
})

test('a mail field survives refolding, and names its version', () => {
  const { value } = ticketField(bind(held, 'hello'), 'bob@b.test')
  expect(parseTicketField(value.replaceAll('\n\t', '\r\n  ')).ticket).toBe(bind(held, 'hello'))
  expect(['v=2; t=x', 'v=1; t=x', ''].map(parseTicketField).map(reasonOf)).toEqual([
    'unknown-version',
    'malformed',
    'malformed',
  ])
})

test('the worked example in the manual is what the code makes', () => {
  const manual = readFileSync(new URL('../../docs/implementers/ticket-format.md', import.meta.url), 'utf8')
  const key = keys.accountKey(ALICE)
  const proof = accountProver(key).prove(requestText('balance', ALICE, 1_790_000_000, '{}'))
  const answer = accountProver(key).prove(answerText(proof, '{"balance":0}'))
  for (const value of [held.ticket, held.key, bind(held, 'hello'), key, proof, answer])
    expect(manual).toContain(value)
  expect(manual).toContain(JSON.stringify(mailSubject('RECIPIENT', 'DIGEST')).slice(1, -1))
})
