import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Refusal } from '../../../base/refusal.ts'
import { parseBondHeader } from '../../../bonds/bond.ts'
import { statementId, statementShape } from '../../../bonds/statement.ts'
import { decode, encode } from '../../../bonds/wire.ts'
import { write } from '../../../cli/commands/demo/isps.ts'
import { verifyConviction } from '../../../node/operations/conviction-file.ts'
import { poebond, scratchFolder } from '../../support/cli.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'
import { doublePledge, movableClock, restart, run } from './support.ts'

async function verdictOn(from, to, subject) {
  await from.addBonds(1)
  const [{ result, reason }] = await to.node.postage.check(await write(from, to, subject))
  return reason ?? result
}

test('a blocked ISP’s postage fails and its hosts are not heard, through a restart and until it is pardoned', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  await a.hasPeers(1)
  expect((await run('peers', 'list', '--dir', a.dir)).peers).toMatchObject([
    { key: b.key, domain: 'b.test', standing: 'good', hosts: 1 },
  ])
  expect(await run('peers', 'block', 'B.Test', '--dir', a.dir)).toMatchObject({
    code: 0,
    key: b.key,
    standing: 'blocked',
  })
  await a.hasPeers(0)
  await restart(a)
  expect(await verdictOn(b, a, 'One')).toBe('blocked')
  expect(await a.convicted()).toEqual([])
  await b.addBonds(1)
  const { pledge, domainStamp } = parseBondHeader((await write(b, b, 'To myself')).values('POE-Bond')[0])
  const hearsay = { kind: 'sighting', pledge, domainStamp }
  expect(await a.node.ledger.hear(hearsay)).toBe(undefined)
  expect(await a.node.ledger.journal.read(statementId(hearsay))).toBe(undefined)

  expect(await run('peers', 'pardon', b.key, '--dir', a.dir)).toMatchObject({ code: 0, standing: 'good' })
  expect(await verdictOn(b, a, 'Two')).toBe('pass')
  await a.hasPeers(1)
  expect(await run('peers', 'pardon', 'b.test', '--dir', a.dir)).toMatchObject({
    code: 1,
    error: { reason: 'unknown-key' },
  })
})

test('a domain is blocked by name only if that leaves no doubt whose key it is', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const table = { 'hosted.test': { keys: [b.key] }, 'two.test': { keys: [b.key, 'ab'.repeat(32)] } }
  await a.configure({ directory: { static: table } }).start()
  await b.start()
  await a.hasPeers(1)
  const cases = {
    'hosted.test': 'publishes the key of b.test',
    'two.test': 'several keys',
    'a.test': 'this node itself',
    'c.test': 'publishes no poebond key',
    'no name': 'neither a domain nor a key',
  }
  for (const [isp, detail] of Object.entries(cases)) {
    expect((await a.call('/v1/peers/block', { json: { isp } })).error.detail).toContain(detail)
  }
  expect((await a.call('/v1/peers')).peers).toMatchObject([{ standing: 'good' }])
})

test('a pardon outlasts the old evidence, but not a new double pledge', async () => {
  const clock = movableClock()
  const [a, rogue] = await writeNodes(['a.test', 'rogue.test'], { clock })
  await Promise.all([a.start(), rogue.start()])
  await doublePledge(rogue, a)
  const { peers } = a.node
  const old = decode(statementShape, Buffer.from((await peers.conviction('rogue.test')).evidence, 'base64'))
  expect(await peers.pardon('rogue.test')).toMatchObject({ standing: 'pardoned' })
  await a.node.ledger.hear(old)
  expect(await a.convicted()).toEqual([])
  await a.hasPeers(1)
  expect(await peers.block(rogue.key)).toMatchObject({ standing: 'convicted' })
  await peers.pardon(rogue.key)

  clock.ahead = 60
  await doublePledge(rogue, a)
  await a.hasPeers(0)
})

test('an exported conviction verifies with no node, however it was saved, and not once it is changed', async () => {
  const [a, rogue] = await startNodes(['a.test', 'rogue.test'])
  const exported = () => poebond(['conviction', 'export', 'rogue.test', '--dir', a.dir])
  expect(await exported()).toMatchObject({ code: 1, stdout: '' })
  await doublePledge(rogue, a)
  const { stdout } = await exported()
  await Promise.all([a.stop(), rogue.stop()])

  const path = join(scratchFolder(), 'rogue.json')
  writeFileSync(path, Buffer.from(`\ufeff\n${stdout}`.replaceAll('\n', '\r\n'), 'utf16le'))
  expect(await run('conviction', 'verify', path)).toMatchObject({
    code: 0,
    key: rogue.key,
    domain: 'rogue.test',
    stampBits: 16,
    pledges: [{ receiver: a.key }, { receiver: a.key }],
  })
  expect((await poebond(['conviction', 'verify'], stdout.slice(0, -20))).code).toBe(1)

  const file = JSON.parse(stdout)
  const evidence = Buffer.from(file.evidence, 'base64')
  const verify = (change) => verifyConviction(Buffer.from(JSON.stringify({ ...file, ...change })))
  const statement = decode(statementShape, evidence)
  const recast = (change) => ({
    evidence: Buffer.from(encode(statementShape, { ...statement, ...change })).toString('base64'),
  })
  const changes = [
    [{ key: a.key }, 'wrong-key'],
    [{ domain: 'a.test' }, 'wrong-key'],
    [{ network: 'hashcash' }, 'bad-signature'],
    [{ format: 'poebond conviction 2' }, 'unknown-version'],
    [recast({ other: statement.pledge }), 'no-conflict'],
    [recast({ kind: 'sighting' }), 'no-conflict'],
  ]
  for (const [change, reason] of changes) expect((await verify(change)).reason).toBe(reason)
  for (let at = 0; at < evidence.length; at += 7) {
    const changed = evidence.map((byte, index) => (index === at ? byte ^ 0x80 : byte))
    expect(await verify({ evidence: changed.toString('base64') })).toBeInstanceOf(Refusal)
  }
})
