import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { decode } from 'fast-png'
import { expect, onTestFinished, test } from 'vitest'
import { silent } from '../../../base/log.ts'
import { startNode } from '../../../node/start.ts'
import { poebond, scratchFolder } from '../../support/cli.ts'
import { freePorts } from '../../support/ports.ts'

/** One running ISP from `testnet`, and ways to command it and its authority. */
async function testnet(captchas) {
  const path = scratchFolder()
  const port = String(await freePorts(10))
  const made = await poebond([
    'testnet',
    path,
    '--isps',
    'a.test',
    '--base-port',
    port,
    '--captchas',
    captchas,
  ])
  expect(made.code, made.stderr).toBe(0)
  const dir = join(path, 'a.test')
  const running = await startNode(dir, { log: silent })
  onTestFinished(() => running.stop())
  return {
    path,
    dir,
    running,
    node: (...args) => poebond([...args, '--dir', dir]),
    authority: (...args) => poebond(['authority', ...args, '--dir', join(path, 'authority')]),
  }
}

test('a CAPTCHA from a test network becomes a bond, and its answer is nowhere in the node', async () => {
  const { path, dir, running, node, authority } = await testnet('2')
  const out = join(path, 'captcha.png')

  expect((await node('captcha', 'next', '--out', join(path, 'missing/captcha.png'))).code).toBe(2)
  const next = await node('captcha', 'next', '--out', out, '--json')
  const { id, serial, stock } = JSON.parse(next.stdout)
  expect(stock).toEqual({ left: 1, low: true })
  expect(next.stderr).toContain('is low: 1 left')
  expect(decode(readFileSync(out))).toMatchObject({ width: 360, height: 100, text: {} })

  const answer = (await authority('answer', String(serial))).stdout.trim()
  const files = readdirSync(dir, { recursive: true }).map((name) => join(dir, name))
  for (const file of files.filter((file) => statSync(file).isFile())) {
    expect(readFileSync(file, 'latin1').toLowerCase()).not.toContain(answer)
  }

  const wrong = await node('captcha', 'solve', id, '22222222', '--for', 'alice@a.test', '--json')
  expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining('2 guesses are left') })
  expect(JSON.parse(wrong.stdout).reason).toBe('wrong-answer')
  const stranger = await node('captcha', 'solve', id, answer, '--for', 'bob@b.test')
  expect(stranger).toMatchObject({ code: 2, stderr: expect.stringContaining('not b.test') })
  const halves = [answer.slice(0, 4).toUpperCase(), answer.slice(4)]
  expect((await node('captcha', 'solve', id, ...halves, '--for', 'Alice@A.test')).code).toBe(0)
  expect(await running.ledger.wallet.balance('alice@a.test')).toMatchObject({ free: 1 })
  expect((await node('captcha', 'authorities')).stdout).toMatch(/\n[0-9a-f]{64} +yes +1 +1 +0 +0\n$/)

  await running.captchas.stock.handOut()
  const none = await node('captcha', 'next', '--out', join(path, 'none.png'))
  expect(none).toMatchObject({ code: 1, stderr: expect.stringContaining('no CAPTCHAs left') })
  expect(existsSync(join(path, 'none.png'))).toBe(false)
})

test('an issued batch is imported once, and a bad file is refused with its cause', async () => {
  const { path, running, node, authority } = await testnet('1')
  const file = join(path, 'batch')
  const key = running.context.signer.key.toUpperCase()
  const issue = () =>
    authority('issue', 'A.test', '--key', key, '--count', '6', '--network', 'test', '--out', file)
  expect(await issue()).toMatchObject({ code: 0, stderr: expect.stringContaining('6/6 CAPTCHAs') })
  const batch = readFileSync(file)
  expect(await issue()).toMatchObject({ code: 2, stderr: expect.stringContaining('never overwritten') })
  expect(await authority('init')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('never overwritten'),
  })

  const bad = join(path, 'bad')
  // The second is refused long before it has all been sent.
  for (const [bytes, cause] of [
    [batch.subarray(0, -100), 'cut off after 5'],
    [Buffer.alloc(20_000_000), 'not a batch'],
  ]) {
    writeFileSync(bad, bytes)
    expect(await node('captcha', 'import', bad)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(cause),
    })
  }
  expect(JSON.parse((await node('captcha', 'import', file, '--json')).stdout)).toMatchObject({
    imported: 6,
    stock: { left: 7 },
  })
  const again = await node('captcha', 'import', file)
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining('imported already') })
  expect((await node('status')).stdout).toMatch(/CAPTCHAs +7 left; import another batch/)
})
