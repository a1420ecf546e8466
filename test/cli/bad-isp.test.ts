import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { stampDate } from '../../bonds/stamp.ts'
import { publicApi } from '../../cli/api.ts'
import { DepositQueue, fetchOrder } from '../../cli/mint-for-node.ts'
import { poebond } from '../support/cli.ts'
import { lines, order, zeroBits } from '../support/minting.ts'

const BOB = 'bob@example.com'
const SOUND = order({ date: stampDate(Date.now() / 1000), extension: `poebond=${'0'.repeat(32)}` })

const receipt = (stamp) => ({ stamp, accepted: true, added: true, role: 'user', owner: BOB, expires: '2030' })

/** A stand-in for an ISP, on loopback. Resolves to its URL. */
async function startIsp(changes, answerStamps) {
  const server = createServer(async (request, response) => {
    const answer =
      request.method === 'GET' ? { ...SOUND, ...changes } : answerStamps((await json(request)).stamps)
    if (answer) response.end(JSON.stringify(answer))
    else response.destroy()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close())
  return `http://127.0.0.1:${server.address().port}`
}

test.each([
  [{ resource: 'victim@example.org' }, /someone other than bob@example.com/],
  [{ extension: '' }, /"extension"/],
  [{ extension: `${SOUND.extension};work=argon2id` }, /"extension"/],
  [{ work: 'md5' }, /"work"/],
  [{ bits: '12' }, /"bits"/],
  [{ bits: 160 }, /"bits"/],
  [{ bits: 38 }, /38 bits, where 31 is usual. To agree, add --bits 38/],
  [{ bits: 20, work: 'argon2id' }, /20 bits, where 13 is usual/],
  [{ date: '040806' }, /not dated today/],
  [{ date: `${SOUND.date}:victim@example.org` }, /not dated today/],
])('an order with %j is not minted', async (changes, cause) => {
  await expect(fetchOrder(publicApi(await startIsp(changes)), BOB)).rejects.toThrow(cause)
})

test('--bits agrees to a hard order, but cannot go under it', async () => {
  const api = publicApi(await startIsp({ bits: 38 }))
  expect(await fetchOrder(api, BOB, 38)).toEqual({ ...SOUND, bits: 38 })
  await expect(fetchOrder(api, BOB, 37)).rejects.toThrow(/would refuse a stamp of 37/)
})

test.each([
  ['hangs up', () => undefined],
  ['talks nonsense', () => ({ results: [] })],
])('when the ISP %s, the stamps are printed all the same', async (_, answer) => {
  const { code, stdout, stderr } = await poebond([
    'mint',
    BOB,
    '--count',
    '3',
    '--isp',
    await startIsp({}, answer),
  ])
  expect(code).toBe(2)
  expect(lines(stdout).filter((stamp) => zeroBits(stamp) >= 12)).toHaveLength(3)
  expect(stderr).toContain('Not deposited: the last 3 printed')
})

test('minting stops once the ISP refuses a stamp', async () => {
  const refuse = (stamps) => ({
    results: stamps.map((stamp) => ({ stamp, accepted: false, reason: 'wrong-key', detail: 'new key' })),
  })
  const isp = await startIsp({ bits: 18 }, refuse)
  const { code, stderr } = await poebond(['mint', BOB, '--count', '1000000', '--isp', isp])
  expect(code).toBe(1)
  expect(stderr).toMatch(/Stopped with \d+ of 1000000.*refused, wrong-key/s)
})

test('a stamp that met an outage is delivered afterwards', async () => {
  let calls = 0
  const isp = await startIsp({}, (stamps) => (++calls === 1 ? undefined : { results: stamps.map(receipt) }))
  const courier = new DepositQueue(publicApi(isp))
  courier.take('first')
  courier.take('second')
  expect(await courier.finish()).toEqual({ results: ['first', 'second'].map(receipt) })
})
