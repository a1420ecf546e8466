import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { cheat, giveFeedback, write } from '../../cli/commands/demo/isps.ts'
import { verifyConviction } from '../../node/operations/conviction-file.ts'
import { GUEST, note, startIsps, textOf } from '../node/mail/support.ts'
import { sighting } from '../support/member.ts'
import { startNodes } from '../support/testnet.ts'
import {
  follow,
  inspect,
  MARKUP,
  openConsole,
  openTab,
  press,
  sees,
  showsFigures,
  tokenOf,
} from './browser.ts'

test('the console shows nothing without the token, and says when its node is gone and back', async (context) => {
  const [a] = await startNodes(['a.test'])
  const page = await openTab(context)
  await page.goto(`http://${a.listeners.admin}/`)
  await page.getByLabel('Admin token').fill('f'.repeat(32))
  await press(page, 'Sign in')
  await sees(page, "not this node's admin token")
  expect(await page.content()).not.toContain('a.test')
  await inspect(page, 'sign-in')

  await page.getByLabel('Admin token').fill(` ${tokenOf(a)} `)
  await press(page, 'Sign in')
  await sees(page, 'No mail has passed')
  await sees(page, 'No other ISP is connected')
  await a.stop()
  await sees(page, 'The node does not answer')
  await inspect(page, 'overview-empty')
  await a.start()
  await page.getByText('The node does not answer').waitFor({ state: 'detached' })

  expect(await page.getByRole('navigation').innerText()).not.toContain('E-pennies')
  await press(page, 'Sign out')
  await page.reload()
  await sees(page, 'Sign in to the console')
})

test('verdicts, a revocation and a conviction appear as they happen', async (context) => {
  const [a, b, rogue] = await startNodes(['a.test', 'b.test', 'rogue.test'])
  const page = await openConsole(context, a)
  await sees(page, 'No mail has passed')
  expect(page.url()).not.toContain(tokenOf(a))

  await Promise.all([a.addBonds(2), b.addBonds(1), a.hasPeers(2)])
  for (const subject of ['Paid', 'Unpaid']) await a.node.filter.check(await write(b, a, subject))
  const spam = await write(a, b, 'Buy')
  await b.node.filter.check(spam)
  await showsFigures(page, { Arrived: '2', Passed: '1', Sent: '1', Convicted: '0' })
  expect(await page.locator('.badge').allInnerTexts()).toEqual(['paid · bond', 'none', 'pass · bond'])

  await follow(page, 'Revocations')
  await sees(page, 'heard of no revocation')
  await giveFeedback(b, spam, 'spam')
  await page.getByRole('row', { name: /a\.test b\.test spam user@a\.test/i }).waitFor()
  await inspect(page, 'revocations')
  await follow(page, a.user)
  await showsFigures(page, { Free: '1', Revoked: '1' })

  await follow(page, 'Convictions')
  await sees(page, 'knows of no conviction')
  const [stamp] = await rogue.addBonds(1)
  for (const victim of [a, b]) await victim.node.filter.check(await cheat(rogue, victim, 'Win', stamp))
  await sees(page, 'rogue.test')
  const pledges = await page.locator('.pledge').all()
  const [left, right] = await Promise.all(pledges.map((pledge) => pledge.boundingBox()))
  expect(right.y).toBe(left.y)
  expect(right.x).toBeGreaterThan(left.x + left.width)
  expect((await page.locator('.pledge bdi').allInnerTexts()).sort()).toEqual(['a.test', 'b.test'])
  await inspect(page, 'convictions')

  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Save the evidence')])
  const proof = await verifyConviction(readFileSync(await download.path()))
  expect(proof).toMatchObject({ key: rogue.key })
  expect(await page.locator('mark').allInnerTexts()).toEqual(Array(2).fill(proof.bond.slice(0, 12)))

  await a.node.ledger.hear(sighting('elsewhere'))
  await follow(page, 'Peers')
  await sees(page, '1 ISP connected, 1 shut out')
  await page.getByRole('row', { name: /m\.test \w+ 0\.00\d+ MB 0\.0% 0/ }).waitFor()
  await inspect(page, 'peers')
  await press(page, 'Pardon')
  await sees(page, 'Pardoned rogue.test')
  expect(await a.convicted()).toEqual([])
})

test('held mail is explained, released and dropped, and markup in it stays text', async (context) => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' } } })
  const sender = `${MARKUP}@out.test`
  const hostile = note({
    more: [['Subject', `=?utf-8?B?${Buffer.from(`Grüße ${MARKUP}`).toString('base64')}?=`]],
  })
  hostile.fields[0][1] = `<"${MARKUP}"@out.test>`
  hostile.fields[2][1] = MARKUP
  const plain = note({ more: [['Subject', 'A question about your order']] })
  for (const message of [hostile, plain]) await b.pass(message)

  const page = await openConsole(context, b)
  await page.getByRole('cell', { name: sender }).first().waitFor()
  await inspect(page, 'overview')

  await follow(page, 'Held mail')
  await page.getByText(`Grüße ${MARKUP}`).click()
  await sees(page, `Message-ID: ${MARKUP}`)
  await inspect(page, 'held')
  await page.getByRole('row').filter({ hasText: 'Grüße' }).getByRole('button', { name: 'Drop' }).click()
  await sees(page, 'Dropped the copy')
  await page.getByRole('row', { name: GUEST }).getByRole('button', { name: 'Release' }).click()
  await sees(page, 'Released the copy')
  const delivered = (await b.handedBack()).filter(({ to }) => to.includes(b.user))
  expect(delivered.map(({ text }) => text)).toEqual([expect.stringContaining('A question about your order')])

  await follow(page, 'Find a message')
  await page.getByLabel('Address, domain or id').fill(plain.fields[2][1])
  await press(page, 'Find')
  await sees(page, 'The operator released it')
  await inspect(page, 'explain')
  const buffer = Buffer.from(`\ufeffFrom someone Mon Jan  5 10:00:00 2026\r\n${textOf(hostile)}`, 'utf16le')
  await page
    .getByLabel('Or the message itself')
    .setInputFiles({ name: 'saved.eml', mimeType: 'text/plain', buffer })
  await sees(page, 'The operator dropped it')
  await sees(page, sender)
})

test('e-pennies have a panel, where the bank rules on an order, and a card in a wallet', async (context) => {
  const [bank, b] = await startNodes(['a.test', 'b.test'], { pennies: true })
  await b.call('/v1/pennies/order', { json: { side: 'buy', amount: 2500 } })
  const page = await openConsole(context, bank)
  await follow(page, 'E-pennies')
  await sees(page, '20,000 e-pennies issued')
  await sees(page, '2,500')
  await inspect(page, 'pennies')
  await press(page, 'Confirm')
  await sees(page, '22,500 e-pennies issued')

  await follow(page, 'Wallets')
  await page.getByLabel('Address').fill('someone@b.test')
  await press(page, 'Show')
  await sees(page, 'This node serves a.test, and not b.test')
  await page.getByLabel('Address').fill('Alice')
  await press(page, 'Show')
  await showsFigures(page, { Free: '0', Balance: '10', 'Free messages left today': '2' })
  await press(page, 'Make a link for this user')
  const link = await page.getByRole('link', { name: '/pay/' }).getAttribute('href')
  expect(await (await fetch(`${link}/v1/account`)).json()).toMatchObject({ address: 'alice@a.test' })
  await inspect(page, 'wallets')
})

test('the pool, who has run out, and why mail left unpaid are shown', async (context) => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  await a.addBonds(1, '+pool')
  for (const subject of ['Paid', 'Unpaid']) await write(a, b, subject)
  await write(a, { ...b, user: 'someone@elsewhere.test' }, 'Outside')
  const page = await openConsole(context, a)
  await sees(page, '1 of your senders went without a bond')
  expect(await page.locator('.badge').allInnerTexts()).toEqual([
    'unpaid · recipient takes no part',
    'unpaid · we had no bond',
    'paid · bond',
  ])
  await follow(page, 'Wallets')
  await showsFigures(page, { 'Free in the pool': '0', Pledged: '1', Wanted: '201' })
  await sees(page, 'and the pool is empty')
  await inspect(page, 'supply')
})
