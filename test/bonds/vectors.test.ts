import { createPublicKey, hash, verify } from 'node:crypto'
import { decode as fromCbor, encode as toCbor } from 'cborg'
import { expect, test } from 'vitest'
import { must } from '../../base/refusal.ts'
import { appraise, formatBondHeader, tagOf } from '../../bonds/bond.ts'
import { hintOf, signHints } from '../../bonds/hints.ts'
import { fingerprint } from '../../bonds/keys.ts'
import { networkOf } from '../../bonds/network.ts'
import { signPledge, signRelease } from '../../bonds/pledge.ts'
import {
  anyStatementId,
  anyStatementShape,
  checkStatement,
  signRevocation,
  statementId,
  statementShape,
} from '../../bonds/statement.ts'
import {
  directRevocationShape,
  signDirectRevocation,
  signSurrender,
  surrenderShape,
} from '../../bonds/surrender.ts'
import { windowFrom } from '../../bonds/window.ts'
import { encode } from '../../bonds/wire.ts'
import published from '../../docs/implementers/vectors.json'
import { readMessage } from '../../node/message/reader.ts'
import { signerFor } from '../support/isps.ts'

const { given, derived } = published
const hex = (bytes) => Buffer.from(bytes).toString('hex')
const bytes = (text) => Buffer.from(text, 'hex')

test('the published vectors are what the code makes', async () => {
  const network = networkOf('test')
  const [origin, receiver] = ['a.test', 'b.test'].map(signerFor)
  const { domainStamp, from } = given
  const { digest } = await readMessage([Buffer.from(given.message)])
  const bond = must(await appraise(network, origin.key, { kind: 'stamp', stamp: given.userStamp }, from))
  const salt = bytes(given.salt)
  const tag = tagOf(salt, given.recipient, digest)
  const terms = { bond: bond.id, bondExpires: bond.expires, receiver: receiver.key, tag, releases: [] }
  const pledge = signPledge(network, origin, { ...terms, window: windowFrom(from) })
  const other = signPledge(network, origin, { ...terms, window: windowFrom(from + 1) })
  const revocation = signRevocation(network, receiver, { pledge, domainStamp }, from + 3600)
  const conviction = { kind: 'conviction', pledge, domainStamp, other }
  const direct = signDirectRevocation(network, receiver, { pledge, at: from + 3600, cause: 'spam' })
  const surrender = signSurrender(network, origin, bond.id, from)
  const bySurrender = { kind: 'conviction', pledge: other, domainStamp, other: surrender }
  // The origin stands in for the receiver here, which has no domain stamp in the vectors.
  const hints = signHints(network, origin, domainStamp, [hintOf(pledge)])
  for (const statement of [revocation, conviction, bySurrender])
    must(await checkStatement(network, statement))

  expect({
    originKey: origin.key,
    fingerprint: fingerprint(origin.key),
    receiverKey: receiver.key,
    digest,
    bondId: bond.id,
    bondExpires: bond.expires,
    until: pledge.window.until,
    tag,
    pledgeId: pledge.id,
    header: formatBondHeader({ pledge, domainStamp, backing: bond.backing, salt, digest }).replace(/\s/g, ''),
    releaseSignature: hex(signRelease(network, receiver, pledge.id).signature),
    revocation: hex(encode(statementShape, revocation)),
    revocationId: statementId(revocation),
    conviction: hex(encode(statementShape, conviction)),
    convictionId: statementId(conviction),
    directRevocation: hex(encode(directRevocationShape, direct)),
    surrender: hex(encode(surrenderShape, surrender)),
    surrenderConviction: hex(encode(statementShape, bySurrender)),
    surrenderConvictionId: statementId(bySurrender),
    hints: hex(encode(anyStatementShape, hints)),
    hintsId: anyStatementId(hints),
    memberId: anyStatementId({ kind: 'member', key: origin.key, domainStamp }),
  }).toEqual(derived)
})

test('the protocol page is enough to check them, with none of our code', () => {
  const labelled = (label, ...parts) => toCbor([`poebond/1/${label}`, ...parts])
  const H = (...parts) => hash('sha256', labelled(...parts))
  const signed = (key, signature, label, ...parts) => {
    const jwk = { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(key).toString('base64url') }
    return verify(
      null,
      labelled(label, 'test', ...parts),
      createPublicKey({ key: jwk, format: 'jwk' }),
      signature,
    )
  }
  const [[terms, signature], , [, [stamp]], salt, digest] = fromCbor(
    Buffer.from(derived.header.slice(6), 'base64'),
  )
  const [origin, bond, , receiver, , tag] = terms
  const id = bytes(H('terms', terms))
  const covered = 'content-type:text/plain\nfrom:Alice<alice@a.test>\nsubject:Lunch\n\nAtnoon?'

  expect(hash('sha256', origin).slice(0, 32)).toBe(derived.fingerprint)
  expect(hash('sha256', `poebond/1/message\n${covered}`)).toBe(hex(digest))
  expect(H('stamp-bond', stamp)).toBe(hex(bond))
  expect(H('tag', salt, given.recipient, digest)).toBe(hex(tag))
  expect(hex(id)).toBe(derived.pledgeId)
  expect(signed(origin, signature, 'pledge', id)).toBe(true)
  expect(signed(receiver, bytes(derived.releaseSignature), 'release', id)).toBe(true)
  const [, [, , at, revoked]] = fromCbor(bytes(derived.revocation))
  expect(signed(receiver, revoked, 'revocation', id, at)).toBe(true)
  expect([H('revocation-id', id), H('conviction-id', origin)]).toEqual([
    derived.revocationId,
    derived.convictionId,
  ])

  const [, directAt, cause, direct] = fromCbor(bytes(derived.directRevocation))
  expect(signed(receiver, direct, 'direct-revocation', id, directAt, cause)).toBe(true)
  const [, , after, surrendered] = fromCbor(bytes(derived.surrender))
  expect(signed(origin, surrendered, 'surrender', bond, after)).toBe(true)
  const [, [key, domainStamp, hints, hinted]] = fromCbor(bytes(derived.hints))
  expect(signed(key, hinted, 'hints', hints)).toBe(true)
  expect(hints.map(([mark, start, from]) => [hex(mark), hex(start), from])).toEqual([
    [H('bond-name', origin, bond).slice(0, 16), hex(id).slice(0, 24), given.from],
  ])
  expect([
    H('surrender-conviction-id', origin),
    H('hints-id', key, hints),
    H('member-id', domainStamp),
  ]).toEqual([derived.surrenderConvictionId, derived.hintsId, derived.memberId])
})
