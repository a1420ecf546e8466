import { expect, test } from 'vitest'
import { Directory } from '../../../node/network/directory.ts'
import { systemDns } from '../../../node/network/dns.ts'
import { parseRecords } from '../../../node/network/record.ts'
import { startDns, txt } from '../../support/dns.ts'

const [OLD, NEW] = ['1a', '2b'].map((byte) => byte.repeat(32))

async function directoryOver(records, options = {}) {
  const dns = await startDns(records)
  const time = { now: 1000 }
  const settings = { table: new Map(), allowPrivate: false, clock: () => time.now, ...options }
  return { dns, time, directory: new Directory({ ...settings, dns: systemDns([dns.address]) }) }
}

test.each([
  [`v=poebond1; k=${OLD}; a=/ip4/192.0.2.1/tcp/1`, [OLD], ['/ip4/192.0.2.1/tcp/1']],
  [`V=POEBOND1;K = ${OLD.toUpperCase()};future=tag;`, [OLD], []],
  [`v=poebond2; k=${OLD}`, [], []],
  [`k=${OLD}; v=poebond1`, [], []],
  ['v=poebond1; k=short; a=/unix/run/socket', [], []],
  ['v=spf1 -all', [], []],
])('the record %j', (record, keys, addresses) => {
  expect(parseRecords([record])).toEqual({ keys, addresses })
})

test('a hosted domain follows its CNAME to both records of a key change, however long they are', async () => {
  const { directory } = await directoryOver([
    { type: 'CNAME', name: '_poebond.hosted.test', data: '_poebond.a.test' },
    txt('_poebond.a.test', `v=poebond1; k=${NEW}`),
    txt('_poebond.a.test', `v=poebond1; x=${'x'.repeat(210)}; k=${OLD}`),
  ])
  expect(await directory.keysOf('hosted.test')).toEqual([OLD, NEW])
})

test('the static table comes before DNS', async () => {
  const table = new Map([['a.test', { keys: [OLD], addresses: ['/ip4/127.0.0.1/tcp/1'] }]])
  const { directory, dns } = await directoryOver([txt('_poebond.a.test', `v=poebond1; k=${NEW}`)], { table })
  expect(await directory.keysOf('a.test')).toEqual([OLD])
  expect(await directory.addressesOf('a.test')).toEqual(['/ip4/127.0.0.1/tcp/1'])
  expect(dns.asked).toEqual([])
})

test('an answer is asked for once, and again after five minutes', async () => {
  const { directory, dns, time } = await directoryOver([txt('_poebond.a.test', `v=poebond1; k=${OLD}`)])
  await Promise.all([directory.keysOf('a.test'), directory.keysOf('a.test')])
  dns.records = [txt('_poebond.a.test', `v=poebond1; k=${NEW}`)]
  time.now += 299
  expect(await directory.keysOf('a.test')).toEqual([OLD])
  expect(dns.asked).toHaveLength(1)
  time.now++
  expect(await directory.keysOf('a.test')).toEqual([NEW])
})

test('a failure is a fault, never "no record", and is soon forgotten', async () => {
  const { directory, dns, time } = await directoryOver([txt('_poebond.a.test', `v=poebond1; k=${OLD}`)])
  expect(await directory.keysOf('unlisted.test')).toEqual([])
  dns.failing = true
  await expect(directory.keysOf('a.test')).rejects.toMatchObject({ reason: 'dns' })
  dns.failing = false
  time.now += 5
  expect(await directory.keysOf('a.test')).toEqual([OLD])
})

test('private addresses from DNS are not offered for dialling unless that is allowed, however they are named', async () => {
  const listed = [
    '/ip4/127.0.0.1',
    '/ip4/10.0.0.1',
    '/ip6/::1',
    '/ip6/::ffff:192.168.0.1',
    '/dns/inner.a.test',
    '/ip4/8.8.8.8',
  ]
  const records = [
    txt('_poebond.a.test', `v=poebond1; k=${OLD}; ${listed.map((host) => `a=${host}/tcp/1`).join('; ')}`),
    { type: 'A', name: 'inner.a.test', data: '172.16.0.1' },
  ]
  expect(await (await directoryOver(records)).directory.addressesOf('a.test')).toEqual(['/ip4/8.8.8.8/tcp/1'])
  expect(
    await (await directoryOver(records, { allowPrivate: true })).directory.addressesOf('a.test'),
  ).toHaveLength(6)
})
