import { randomBytes } from 'node:crypto'
import { expect, test } from 'vitest'
import { statementId } from '../../bonds/statement.ts'
import { write } from '../../cli/commands/demo/isps.ts'
import { LIST } from '../../gossip/messages.ts'
import { signerFor } from '../support/isps.ts'
import { joinAsMember, pledge, sighting } from '../support/member.ts'
import { startNodes } from '../support/testnet.ts'

const knows = async (isp, statement) => Boolean(await isp.node.ledger.journal.read(statementId(statement)))

test('bad gossip is refused by name and goes no further, while good gossip is passed on', async () => {
  const [a] = await startNodes(['a.test'])
  const listener = await joinAsMember(a)
  const unheard = sighting('unheard')
  const cases = {
    malformed: () => Buffer.from('not CBOR at all'),
    'over-limit': () => Buffer.alloc(64 * 1024 + 1),
    'no-domain-stamp': ({ batch }) => batch([unheard], { domainStamp: undefined }),
    'bad-signature': ({ batch }) => batch([unheard], { signature: randomBytes(64) }),
    'no-conflict': ({ batch }) => batch([{ ...unheard, kind: 'conviction', other: pledge() }]),
    'wrong-key': ({ batch }) => batch([{ ...unheard, pledge: pledge({}, signerFor('stampless.test')) }]),
  }
  const tryCase = async ([reason, make]) => {
    const member = await joinAsMember(a)
    await member.publish(make(member))
    await a.hasLogged({ message: 'gossip refused', reason })
  }
  await Promise.all(Object.entries(cases).map(tryCase))

  const honest = await joinAsMember(a)
  const good = honest.batch([sighting('good')])
  await honest.publish(good)
  await expect.poll(() => listener.heard).toEqual([Buffer.from(good)])
  expect(await knows(a, unheard)).toBe(false)
  expect(await a.convicted()).toEqual([])
})

test('a request that makes no sense fails alone', async () => {
  const [a] = await startNodes(['a.test'])
  const member = await joinAsMember(a)
  await expect(member.ask({ ...LIST, request: { write: () => 7 } }, '')).rejects.toThrow()
  await a.hasLogged({ message: 'request not answered', error: expect.stringContaining('malformed') })
  expect(await member.ask(LIST, '')).toEqual({ ids: [], cursor: '' })
})

test('gossip holds no address, subject or digest of a message', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  const listener = await joinAsMember(b)
  await a.addBonds(1)
  const letter = await write(a, b, 'Confidential')
  await b.node.postage.settle(letter, 'forfeit')
  const overheard = () => Buffer.concat(listener.heard)
  await expect.poll(() => overheard().includes('revocation')).toBe(true)
  for (const secret of ['user@', 'Confidential', Buffer.from(letter.digest, 'hex')]) {
    expect(overheard().includes(secret)).toBe(false)
  }
})
