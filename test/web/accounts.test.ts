import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { DAY, HOUR } from '../../base/time.ts'
import { startIsps } from '../node/mail/support.ts'
import { follow, inspect, openConsole, press, sees } from './browser.ts'

const trusted = async (isp) =>
  (await isp.call(`/v1/trust?recipient=${isp.user}`)).entries.map(({ sender }) => sender)

async function openAccount(context, isp) {
  const page = await openConsole(context, isp)
  await follow(page, 'Accounts')
  await page.getByLabel('Address').fill(isp.user)
  await press(page, 'Show')
  return page
}

test('a postmaster who knows the address and roughly when freezes a stolen account, and unfreezes it', async (context) => {
  const { a, time } = await startIsps({ a: { trust: { learn: true } } })
  await a.send({ to: ['friend@out.test'] })
  time.now += 5 * DAY
  await a.send({ to: ['friend@out.test', ...Array.from({ length: 100 }, (_, n) => `v${n}@far.test`)] })
  time.now += 30 * HOUR

  const page = await openAccount(context, a)
  await press(page, 'Preview')
  await sees(page, 'It will forget 0 senders')
  await page.getByLabel('Stolen since').fill('last week or so')
  await page.getByRole('button', { name: 'Freeze', exact: true }).waitFor({ state: 'detached' })
  await press(page, 'Preview')
  await sees(page, 'takes a date')
  await page.getByLabel('Stolen since').fill('2d')
  await press(page, 'Preview')
  await sees(page, 'It will forget 100 senders')
  await sees(page, 'v0@far.test')
  await inspect(page, 'accounts-preview')
  expect(await trusted(a)).toHaveLength(101)

  await press(page, 'Freeze')
  await sees(page, `${a.user} is frozen.`)
  expect(await trusted(a)).toEqual(['friend@out.test'])
  expect((await a.send()).refusal).toMatch(/^451 /)
  await page.getByRole('link', { name: a.user }).waitFor()
  await inspect(page, 'accounts-frozen')

  await press(page, 'Unfreeze')
  await sees(page, `${a.user} is unfrozen.`)
  expect((await a.send()).refusal).toBeUndefined()
})

test('the console downloads what is kept of a user, and erases it only after it has asked', async (context) => {
  const { a } = await startIsps({ a: { trust: { learn: true }, streams: { mode: 'log' } } })
  await a.send({ to: ['friend@out.test'] })
  const page = await openAccount(context, a)
  const [file] = await Promise.all([page.waitForEvent('download'), press(page, 'Export')])
  expect(readFileSync(await file.path(), 'utf8')).toContain('friend@out.test')

  await press(page, 'Erase…')
  await sees(page, 'Backups')
  await inspect(page, 'accounts-erase')
  expect(await trusted(a)).toHaveLength(1)
  const [question] = await Promise.all([page.waitForEvent('dialog'), press(page, 'Erase for good')])
  expect(question.message()).toContain('cannot be undone')
  await sees(page, `${a.user} is erased.`)
  expect(await trusted(a)).toEqual([])
})
