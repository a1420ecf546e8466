import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { shellWord } from '../../bonds/stamp.ts'
import { MAIN } from '../support/cli.ts'
import { needPrograms } from '../support/needs.ts'
import { follow, inspect, openTab, press, sees, showsFigures } from './browser.ts'

test('on a terminal the demo stays up, and its console sends, reports and sets a rogue loose', {
  timeout: 180_000,
}, async (context) => {
  needPrograms(context, 'script')
  const page = await openTab(context)
  const command = ['exec', process.execPath, MAIN, 'demo'].map(shellWord).join(' ')
  const terminal = spawn('script', ['--quiet', '--return', '--command', command, '/dev/null'])
  const ended = once(terminal, 'close')
  onTestFinished(() => void terminal.kill())
  let screen = ''
  terminal.stdout.on('data', (chunk) => {
    screen += chunk
  })
  await expect.poll(() => screen, { timeout: 120_000 }).toMatch(/#token=\w+\s/)

  expect(screen).toMatch(/lands in Junk.*went to Junk.*mints 1:\d+:\d+:dana@far.test.*reaches his inbox/s)

  await page.goto(/http:\S+#token=\w+/.exec(screen)[0])
  await sees(page, 'At "ask", spam that the filter misses is free')
  await press(page, 'Send a message')
  await sees(page, 'its verdict is “pass”')
  await press(page, 'Mark it not spam')
  await sees(page, '1 free, 0 in use, 1 revoked')
  await press(page, 'Send a message')
  await sees(page, 'pledged a free bond')
  await press(page, 'Report it as spam')
  await sees(page, '0 free, 0 in use, 2 revoked')
  await press(page, 'Set the rogue loose')
  await showsFigures(page, { Convicted: '2' })
  await sees(page, 'fail · convicted')
  await inspect(page, 'demo')
  await follow(page, 'See the evidence')
  await page.getByRole('heading', { name: 'prizes.test' }).waitFor()

  terminal.stdin.write('\x03')
  expect(await ended).toEqual([0, null])
})
