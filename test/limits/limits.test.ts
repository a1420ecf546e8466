import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { mint } from '../../minting/mint.ts'
import { joinAsMember } from '../support/member.ts'
import { MailServer } from '../support/milter.ts'
import { runNode } from '../support/processes.ts'
import { writeNodes } from '../support/testnet.ts'

const [KB, MB] = [2 ** 10, 2 ** 20]

/** The node has a small heap, and in all may not grow by the size of one large message. The cap on time is the test's. */
test('each limit holds to the byte, in a process with little memory', async () => {
  const [a] = await writeNodes(['a.test', 'b.test'])
  const { child, output } = await runNode(a.dir, ['--max-old-space-size=128'])
  const peak = () =>
    process.platform === 'linux'
      ? /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] * KB
      : 0
  const atRest = peak()

  const post = (route, body) => a.call(route, { body, headers: { 'content-type': 'application/json' } })
  const deposit = (stamps) => post('/v1/stamps', JSON.stringify({ stamps }))
  const reasons = async (stamps) => (await deposit(stamps)).results.map(({ reason }) => reason)
  expect(
    await reasons([KB, KB + 1].map((bytes) => '1:10:260302:user@a.test::x:'.padEnd(bytes, '0'))),
  ).toEqual([expect.not.stringMatching('over-limit'), 'over-limit'])

  expect(await reasons(Array(1000).fill('x'))).toHaveLength(1000)
  expect(await deposit(Array(1001).fill('x'))).toMatchObject({
    status: 400,
    error: { detail: expect.stringContaining('1,000') },
  })
  expect(await post('/v1/stamps', '{"stamps":["x"]}'.padEnd(MB))).toMatchObject({ status: 200 })
  expect(await post('/v1/stamps', '{"stamps":["x"]}'.padEnd(MB + 1))).toMatchObject({ status: 413 })

  const { status: _, ...order } = await a.call(`/v1/order?for=${a.user}`)
  await deposit(await Promise.all(Array.from({ length: 160 }, () => mint(order))))
  const server = await MailServer.visit(a.listeners.milter)
  const from = ['From', a.user]
  const sizeOf = (fields) => fields.reduce((sum, [name, value]) => sum + `${name}: ${value}\r\n`.length, 0)
  /** How many pledges a message gets. Over a limit it must still go on. */
  async function pledges({ to = ['user@b.test'], fields = [from], body }) {
    const passed = await server.pass({ login: 'user', to, fields, body })
    expect(passed.to).toEqual(to)
    return passed.pledges.length
  }

  const body = Buffer.alloc(150 * MB + 1 - sizeOf([from]), 'Hello.\r\n')
  expect([await pledges({ body: body.subarray(1) }), await pledges({ body })]).toEqual([1, 0])

  const header = (bytes) => {
    const fields = [from, ...Array(17).fill(['X-Pad', 'x'.repeat(60_000)])]
    return { fields: [...fields, ['X', 'x'.repeat(bytes - sizeOf([...fields, ['X', '']]))]] }
  }
  expect([await pledges(header(MB)), await pledges(header(MB + 1))]).toEqual([1, 0])

  const crowd = (bonded, others) => {
    const to = Array.from(
      { length: bonded + others },
      (_, n) => `user${n}@${n < bonded ? 'b' : 'elsewhere'}.test`,
    )
    return { to, fields: [from, ['To', to.join(',')]] }
  }
  expect([await pledges(crowd(1, 999)), await pledges(crowd(1, 1000))]).toEqual([1, 0])
  expect([await pledges(crowd(50, 0)), await pledges(crowd(51, 0))]).toEqual([50, 50])

  const member = await joinAsMember(a)
  // Only a message within the limit is decoded at all.
  for (const [bytes, reason] of [
    [64 * KB, 'malformed'],
    [64 * KB + 1, 'over-limit'],
  ]) {
    await member.publish(Buffer.alloc(bytes))
    await expect.poll(() => output.stderr).toMatch(new RegExp(`"reason":"${reason}".*gossip refused`))
  }

  expect(peak() - atRest).toBeLessThan(150 * MB)
})
