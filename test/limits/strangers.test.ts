import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { PATHS } from '../../bench/fuzz/paths.ts'
import { startTarget } from '../../bench/fuzz/target.ts'
import { hostileTexts } from '../../bench/fuzz/texts.ts'
import { MAIN, scratchFolder } from '../support/cli.ts'
import { MailServer } from '../support/milter.ts'
import { freePorts } from '../support/ports.ts'
import { runNode } from '../support/processes.ts'
import { writeNodes } from '../support/testnet.ts'

const POLLUTING = ['spf=pass __proto__.zzz=x', 'spf=pass __proto__.login=bob constructor.prototype.login=bob']

/** `npm run bench -- fuzz` searches longer, and measures the processor time. */
test('after hostile text on any path to a parser, ordinary mail is treated as before', async () => {
  const target = await startTarget(
    scratchFolder(),
    (step) => onTestFinished(async () => void (await step())),
    MAIN,
    await freePorts(10),
  )
  const before = await target.ordinaryMail()
  expect(before).toEqual([expect.stringContaining('x-poebond=pass policy.postage=trusted'), 'd\n'])
  for (const [index, [name, { bytes, send }]] of Object.entries(PATHS).entries()) {
    const texts = hostileTexts(2, Math.min(bytes, 100_000), Number(process.env.SEED ?? 0) + index)
    for (const text of [...texts, ...(name.includes('ARC') ? POLLUTING : [])]) await send(target, text)
    expect(await target.ordinaryMail(), name).toEqual(before)
  }
  expect(readFileSync(target.log, 'utf8').match(/.*"level":"error".*/g)).toBe(null)
})

/** A node that runs this code at each SIGUSR2. */
async function runWith(code, env = {}) {
  const [a] = await writeNodes(['a.test'])
  const script = `Object.assign(process.env, ${JSON.stringify(env)})
    process.on('SIGUSR2', async () => { try { ${code} } catch (error) { console.error(String(error)) } console.error('signalled') })`
  const { child, output } = await runNode(a.dir, [
    '--import',
    `data:text/javascript,${encodeURIComponent(script)}`,
  ])
  async function signal() {
    output.stderr = ''
    child.kill('SIGUSR2')
    await expect.poll(() => output.stderr).toContain('signalled')
  }
  const pass = async (more) => {
    const message = { to: [a.user], fields: [['From', 'x@out.test']], ...more }
    return (await MailServer.visit(a.listeners.milter)).pass(message).catch(() => 'hung up')
  }
  return { output, signal, pass, readiness: () => a.call('/readyz') }
}

test("no library in the node's own thread can pollute every object", async () => {
  const { output, signal, pass } = await runWith("JSON.parse('{}').__proto__.login = 'user'")
  await signal()
  expect(output.stderr).toContain('TypeError')
  expect((await pass()).results).toEqual([expect.stringContaining('x-poebond=none')])
})

test.each([
  [
    'in deciding',
    'node/postage/chain.js',
    'PostageChain',
    'gather',
    { results: [expect.stringContaining('temperror reason=internal')] },
  ],
  ['in the listener', 'node/message/reader.js', 'MessageReader', 'finish', 'hung up'],
])(
  "a node that fails every message %s says so in /readyz, and stops feeding systemd's watchdog",
  async (_, file, name, method, answer) => {
    const bin = scratchFolder()
    writeFileSync(join(bin, 'systemd-notify'), `#!/bin/sh\necho "$*" >> ${bin}/told\n`, { mode: 0o755 })
    const { signal, pass, readiness } = await runWith(
      `const { prototype } = (await import('${new URL(`../../dist/${file}`, import.meta.url)}')).${name};
    [globalThis.spare, prototype.${method}] = [prototype.${method}, globalThis.spare]`,
      { PATH: `${bin}:${process.env.PATH}`, NOTIFY_SOCKET: '@test', WATCHDOG_USEC: '400000' },
    )
    const lastTold = () => readFileSync(join(bin, 'told'), 'utf8').trim().split('\n').at(-1)
    await expect.poll(lastTold).toContain('WATCHDOG=1')

    await signal()
    expect([await pass()]).toMatchObject([answer])
    expect(await readiness()).toMatchObject({ status: 'ok' })
    for (let n = 0; n < 4; n++) await pass()
    expect(await readiness()).toMatchObject({
      status: 503,
      error: { detail: expect.stringContaining('the last 5 messages') },
    })
    await expect.poll(lastTold).toMatch(/^STATUS=the last 5 messages all failed/)

    await signal()
    await pass()
    expect(await readiness()).toMatchObject({ status: 'ok' })
    await expect.poll(lastTold).toContain('WATCHDOG=1')
  },
)
