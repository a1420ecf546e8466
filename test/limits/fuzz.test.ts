import { tmpdir } from 'node:os'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Refusal } from '../../base/refusal.ts'
import { formatBondHeader, parseBondHeader } from '../../bonds/bond.ts'
import { judgeStamp } from '../../bonds/check-stamp.ts'
import { parseStamp } from '../../bonds/stamp.ts'
import { checkStatement, signRevocation } from '../../bonds/statement.ts'
import { decode, encode } from '../../bonds/wire.ts'
import { batchShape } from '../../gossip/messages.ts'
import { MilterChain } from '../../node/mta/milter/chain.ts'
import { PacketReader, ProtocolError } from '../../node/mta/milter/packets.ts'
import { Session } from '../../node/mta/milter/session.ts'
import { canonical } from '../../tickets/ticket.ts'
import { blankBatch, scheme } from '../node/captchas/fixtures.ts'
import { scheme as ticketServer } from '../node/schemes/tickets/support.ts'
import { Isp, MONDAY, network } from '../support/isps.ts'
import { packet } from '../support/milter.ts'
import { mutationsOf } from '../support/mutations.ts'
import { startNodes } from '../support/testnet.ts'

/** Set RUNS, and SEED, for a longer search. */
const numRuns = Number(process.env.RUNS ?? 1000)

const [a, b] = await Promise.all(['a.test', 'b.test'].map((domain) => Isp.create(domain)))
const stamp = await a.addBond()
const arrival = await a.write(b)

/** Runs `judge` on mutations of each valid input, and returns the set of its answers. */
async function fuzz(valid, judge, runs = numRuns) {
  const answers = new Set()
  const property = fc.asyncProperty(fc.oneof(...valid.map(mutationsOf)), async (bytes) => {
    answers.add(await judge(bytes))
  })
  await fc.assert(property, { numRuns: runs })
  return [...answers]
}

test('a stamp is judged, and never worth more than it claims', async () => {
  const answers = await fuzz([stamp, '0:260302:bob@b.test:salt'], async (bytes) => {
    const text = bytes.toString()
    const { valid, value, reason } = await judgeStamp(text, { bits: 0, resource: undefined, now: MONDAY })
    const parsed = parseStamp(text)
    if (parsed instanceof Refusal) expect([valid, reason]).toEqual([false, parsed.reason])
    else expect(value).toBeLessThanOrEqual(parsed.claimedBits ?? 160)
    return reason
  })
  expect(answers).toEqual(expect.arrayContaining([null, 'malformed', 'weak', 'over-limit']))
})

test('a bond header passes only if all that its origin signed is as it was', async () => {
  const value = formatBondHeader(arrival.header)
  const judge = async (text) => {
    const header = parseBondHeader(text)
    if (header instanceof Refusal) return header.reason
    const refusal = await b.ledger.receive({ ...arrival, header })
    // Any domain stamp that is bound to the key will do, and here they take little work.
    const same = (one) => formatBondHeader({ ...one, domainStamp: '' })
    if (!refusal) expect(same(header)).toBe(same(arrival.header))
    return refusal?.reason
  }
  const cbor = Buffer.from(value.slice(value.indexOf('b=') + 2), 'base64')
  expect(await fuzz([value], (bytes) => judge(bytes.toString('latin1')))).toContain('malformed')
  expect(await fuzz([cbor], (bytes) => judge(`v=1; b=${bytes.toString('base64')}`))).toContain(
    'bad-signature',
  )
})

test('a batch of gossip has one encoding, and holds no new pledge that is believed', async () => {
  const { pledge, domainStamp } = arrival.header
  const statements = [
    { kind: 'sighting', pledge, domainStamp },
    signRevocation(network, b.signer, arrival.header, MONDAY),
  ]
  const membership = { key: a.signer.key, signature: new Uint8Array(64), domainStamp }
  const answers = await fuzz([encode(batchShape, { membership, statements })], async (bytes) => {
    const batch = decode(batchShape, bytes)
    if (batch instanceof Refusal) return batch.reason
    expect(bytes.equals(encode(batchShape, batch))).toBe(true)
    for (const statement of batch.statements) {
      const found = await checkStatement(network, statement)
      if (found instanceof Refusal) return found.reason
      expect([statement.pledge.id, statement.at ?? MONDAY]).toEqual([pledge.id, MONDAY])
    }
    return 'believed'
  })
  expect(answers).toEqual(expect.arrayContaining(['malformed', 'bad-signature', 'believed']))
})

test('a batch of CAPTCHAs is refused, and leaves nothing behind', async () => {
  const { captchas, rows } = scheme()
  const before = await rows()
  const answers = await fuzz([await blankBatch(2)], async (bytes) => (await captchas.import([bytes])).reason)
  expect(answers).toEqual(expect.arrayContaining(['malformed', 'altered', 'cut-off']))
  expect(answers).not.toContain(undefined)
  expect(await rows()).toEqual(before)
})

test('a ticket or a kit is taken only if it is the one that was issued', async () => {
  const issuer = await ticketServer()
  const [held] = await issuer.draw()
  const [{ kit }] = await issuer.kits()
  for (const [valid, use] of [
    [held.ticket, (text) => issuer.cancel(text, { id: 'plain' })],
    [kit, (text) => issuer.solve(text, 'no stamp')],
  ]) {
    const answers = await fuzz([valid], async (bytes) => {
      const { reason } = await use(bytes.toString())
      if (canonical(bytes.toString()) !== valid)
        expect(['malformed', 'unknown-version', 'foreign', 'forged']).toContain(reason)
      return reason
    })
    expect(answers).toEqual(expect.arrayContaining(['malformed', 'forged']))
  }
})

test('a milter conversation is answered or hung up on, and nothing in it is a fault of ours', async () => {
  const [isp] = await startNodes(['b.test'])
  const listener = {
    place: 'first',
    chain: new MilterChain(),
    log: isp.node.context.log,
    filter: isp.node.filter,
    trustedNetworks: isp.node.config.milter.trusted_networks,
    folder: tmpdir(),
  }
  const fields = [
    ['From', 'A (b) "c d" <user@a.test>'],
    ['To', 'group: user@b.test, abuse@b.test;'],
    ['Authentication-Results', '(x) mx.b.test; x-poebond=pass'],
    ['X-Hashcash', '1:0:260302:user@b.test::salt:0'],
    ['POE-Voucher', 'v=1; b=g1gg'],
  ]
  const conversation = (client) =>
    Buffer.concat([
      packet('O', 6, 0x1ff, 0x1fffff),
      packet('D', Buffer.from('C'), 'j', 'mx.b.test'),
      packet('C', 'client', Buffer.from('4\0\x19'), client),
      packet('M', '<user@a.test>'),
      packet('R', '<user@b.test>'),
      packet('R', '<abuse@b.test>'),
      ...fields.map((field) => packet('L', ...field)),
      packet('B', Buffer.from('Hello.\r\n')),
      packet('E'),
    ])
  const talk = async (bytes) => {
    const [reader, session] = [new PacketReader(), new Session(listener)]
    let last
    try {
      reader.add(bytes)
      for (let one = reader.next(); one; one = reader.next()) last = [one.letter, await session.answer(one)]
      return last?.[0] === 'E' ? 'answered' : 'unfinished'
    } catch (error) {
      expect(error).toBeInstanceOf(ProtocolError)
      return error.reason
    } finally {
      session.close()
    }
  }
  const answers = await fuzz(['192.0.2.7', '127.0.0.1'].map(conversation), talk)
  expect(answers).toEqual(expect.arrayContaining(['answered', 'unfinished', 'malformed', 'over-limit']))
  expect(isp.logged.filter(({ level }) => level === 'error')).toEqual([])
})
