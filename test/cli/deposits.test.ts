import { once } from 'node:events'
import { createServer } from 'node:net'
import { expect, test } from 'vitest'
import { execute, MAIN, poebond } from '../support/cli.ts'
import { jsonLines, launch, lines } from '../support/minting.ts'
import { needPrograms } from '../support/needs.ts'
import { startNodes, writeNodes } from '../support/testnet.ts'

const AWKWARD = `-o'brien $(exit 1)*é@a.test`

/** Follows the advice in a refusal, as a person would: by pasting it into a shell. */
async function followAdvice(node, stamp) {
  const refused = await poebond(['wallet', 'add', stamp, '--dir', node.dir, '--json'])
  const [{ reason, detail }] = JSON.parse(refused.stdout).results
  const script = `poebond() { "$NODE" "$MAIN" "$@"; }; ${detail.split('To mint one that passes: ')[1]}`
  const { stdout } = await execute('sh', ['-c', script], {
    env: { ...process.env, NODE: process.execPath, MAIN },
  })
  const added = await poebond(['wallet', 'add', '--dir', node.dir], stdout)
  return { reason, codes: [refused.code, added.code] }
}

test('a sender mints with only an address and a URL, and sending the list again does no harm', async () => {
  const [node] = await startNodes(['a.test'])
  const isp = ['--isp', node.listeners.public]
  const minted = await poebond(['mint', 'User@A.test', '--count', '22', ...isp])
  expect(minted.code).toBe(0)
  expect(lines(minted.stderr).filter((line) => line.startsWith('added: bond for user@a.test'))).toHaveLength(
    22,
  )

  // The public listener puts off repeats past the twentieth, and the new stamp comes behind those.
  const { extension } = node.node.deposits.orderFor(node.user)
  const fresh = await poebond(['mint', node.user, '--bits', '10', '--ext', extension])
  const again = await poebond(['deposit', '--json', ...isp], minted.stdout + fresh.stdout)
  expect(again.code).toBe(0)
  expect(JSON.parse(again.stdout).results.map(({ added }) => added)).toEqual([...Array(22).fill(false), true])
  expect((await node.balance()).free).toBe(23)
})

test("an address that is not the ISP's is refused before any work, and so is an empty list", async () => {
  const [node] = await startNodes(['a.test'])
  const isp = ['--isp', node.listeners.public]
  expect(await poebond(['mint', 'user@b.test', ...isp])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('serves a.test, and not b.test'),
  })
  expect(await poebond(['deposit', ...isp], '\n')).toMatchObject({ code: 1, stdout: '' })
})

test('wallet mint stops on Ctrl-C with all that it found in the wallet', async () => {
  const [node] = await writeNodes(['a.test'])
  await node.configure({ network: { user_bits: 18 } }).start()
  const run = launch(['wallet', 'mint', node.user, '--count', '100000', '--threads', '1', '--dir', node.dir])
  await expect.poll(async () => (await node.balance()).free).toBeGreaterThan(2)
  expect(await run.interrupt()).toBe(1)
  const { free } = await node.balance()
  expect(run.stderr).toContain(`Stopped with ${free} of 100000`)
  expect(lines(run.stdout)).toHaveLength(free)
})

test('wallet mint hands over the stamps that a stopped node could not take', async () => {
  const [node] = await writeNodes(['a.test'])
  await node.configure({ network: { user_bits: 18 } }).start()
  const run = launch(['wallet', 'mint', node.user, '--count', '100000', '--threads', '1', '--dir', node.dir])
  await expect.poll(async () => (await node.balance()).free).toBeGreaterThan(0)
  await node.stop()
  const dead = createServer((socket) => socket.destroy()).listen(
    node.listeners.admin.split(':')[1],
    '127.0.0.1',
  )
  await once(dead, 'connection')
  await once(dead.close(), 'close')
  expect(await run.interrupt()).toBe(2)

  await node.start()
  const kept = lines(run.stderr).filter((line) => line.startsWith('1:18:'))
  expect((await poebond(['wallet', 'add', '--dir', node.dir], kept.join('\n'))).code).toBe(0)
  expect(run.stderr).toContain(`Stopped with ${(await node.balance()).free} of 100000`)
})

test("the stock tool's stamp without -x is refused with a command that gives a bond", async (context) => {
  needPrograms(context, 'hashcash')
  const [node] = await startNodes(['a.test'])
  const { stdout } = await execute('hashcash', ['-mq', '-b', '10', '-r', AWKWARD])
  expect(await followAdvice(node, stdout)).toEqual({ reason: 'wrong-key', codes: [1, 0] })
  expect((await node.balance(AWKWARD)).free).toBe(1)
})

test('under the argon2 profile a bonded message passes between two nodes, and as few bits of SHA-1 buy nothing', async () => {
  const nodes = await writeNodes(['a.test', 'b.test'])
  for (const node of nodes)
    await node.configure({ network: { profile: 'argon2', user_bits: 2, domain_bits: 3 } }).start()
  const [a, b] = nodes
  // The node's own search has the lowest priority, which on a busy machine is too slow to wait for.
  expect((await poebond(['mint', a.domain, '--isp', a.listeners.public])).code).toBe(0)

  const minted = await poebond(['mint', a.user, '--isp', `http://${a.listeners.public}/`, '--json'])
  expect(jsonLines(minted.stdout)).toMatchObject([
    { stamp: expect.stringMatching(/^1:2:.*;work=argon2id:/) },
    { results: [{ accepted: true, added: true }] },
  ])
  const message = `From: ${a.user}\r\nTo: ${b.user}\r\nSubject: Hello\r\n\r\nHello.\r\n`
  const bonded = await poebond(['mail', 'bond', '--to', b.user, '--dir', a.dir], message)
  const checked = await poebond(['mail', 'check', '--to', b.user, '--dir', b.dir, '--json'], bonded.bytes)
  expect(JSON.parse(checked.stdout).results).toMatchObject([{ result: 'pass', postage: 'bond' }])

  const { extension } = a.node.deposits.orderFor(a.user)
  const cheap = `1:2:${minted.stdout.match(/:(\d{6}):/)[1]}:${AWKWARD}:${extension}:random:0`
  expect(await followAdvice(a, cheap)).toEqual({ reason: 'weak', codes: [1, 0] })
  expect((await a.balance(AWKWARD)).free).toBe(1)
})
