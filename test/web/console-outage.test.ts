import { expect, test } from 'vitest'
import { note, startIsps } from '../node/mail/support.ts'
import { runNode } from '../support/processes.ts'
import { writeNodes } from '../support/testnet.ts'
import { follow, inspect, openConsole, sees } from './browser.ts'

test('what is read once, or seldom, is read again after a failure', async (context) => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' }, streams: { mode: 'log' } } })
  await b.pass(note({ more: [['Subject', 'Lunch on Tuesday?']] }))
  const page = await openConsole(context, b)
  await page.getByRole('link', { name: 'Streams' }).waitFor()
  await b.stop()
  await follow(page, 'Report')
  await sees(page, 'The node does not answer')
  await b.start()
  await sees(page, 'This report covers')

  const failOnce = (path) => page.route(path, (route) => route.abort(), { times: 1 })
  await failOnce(/v1\/spool\/\w+$/)
  await follow(page, 'Held mail')
  await sees(page, 'Lunch on Tuesday?')
  await failOnce(/v1\/streams$/)
  await follow(page, 'Streams')
  await sees(page, 'Busiest today')
  await failOnce(/v1\/tickets$/)
  await page.reload()
  await follow(page, 'Tickets')
})

test('a hung node brings a warning that stays in sight, and a call that waited still succeeds', async (context) => {
  const [a] = await writeNodes(['a.test'])
  const { child } = await runNode(a.dir)
  const page = await openConsole(context, a)
  await sees(page, 'No mail has passed')
  child.kill('SIGSTOP')
  const warning = page.getByRole('alert').filter({ hasText: 'The node does not answer' })
  // The call itself is given up only after 40 seconds.
  await warning.waitFor({ timeout: 15_000 })
  for (const width of [1360, 360]) {
    await page.setViewportSize({ width, height: 400 })
    await page.evaluate(() => scrollTo(0, document.body.scrollHeight))
    expect(await page.evaluate(() => scrollY)).toBeGreaterThan(300)
    expect((await warning.boundingBox()).y).toBeGreaterThanOrEqual(0)
  }
  await inspect(page, 'hung')

  const failed = []
  page.on('requestfailed', (request) => failed.push(request.url()))
  await follow(page, 'Report')
  await sees(page, 'Loading')
  child.kill('SIGCONT')
  await sees(page, 'This report covers')
  await warning.waitFor({ state: 'detached' })
  expect(failed).toEqual([])
})
