import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { startSite } from '../node/mail/levels/support.ts'
import { GUEST, gistOf, note } from '../node/mail/support.ts'
import { scratchFolder } from '../support/cli.ts'
import { follow, inspect, openConsole, openTab, press, sees, showsFigures } from './browser.ts'

const PHONE = { viewport: { width: 360, height: 740 } }
const about = (subject, rest) => note({ more: [['Subject', subject]], ...rest })
const pressTwice = (page, name) => page.getByRole('button', { name, exact: true }).dblclick()
/** The second click of a slow double click, which finds another button under the pointer. */
const strayClick = (page, name) =>
  page.getByRole('button', { name, exact: true }).dispatchEvent('click', { detail: 2 })
const cellsOf = (page, name) => page.getByRole('row', { name }).first().getByRole('cell').allInnerTexts()

test('the console says how protected the site is, and what each level would have done', async (context) => {
  const { b, arrive } = await startSite('watch', {
    policy: { always_prove: true },
    log: { history_days: 14 },
  })
  await b.pass(about('Unscored'))
  const page = await openConsole(context, b)
  await sees(page, 'At "watch"')
  expect(await page.locator('main .notice').first().innerText()).toBe((await b.node.status()).protection.why)
  await follow(page, 'Report')
  await sees(page, 'This report covers 7 days')
  await sees(page, 'No message had a score or a flag')
  expect(await page.getByText('filter.doubt_from').count()).toBe(0)

  for (const score of [1, 3.5, 6, 20]) await arrive(about(`Scored ${score}`), score)
  await page.getByLabel('Period').selectOption('All that is kept')
  await sees(page, 'This report covers 14 days')
  expect(await cellsOf(page, /^watch/)).toEqual(['watch (now)', '3', '2', '0', '0', '0', '0'])
  expect(await cellsOf(page, /^ask/)).toEqual(['ask', '3', '2', '0', '0', '1', '0'])
  expect(await cellsOf(page, /^3 /)).toEqual(['3', '2', '3', '0', '0', '2', '0'])
  await showsFigures(page, { 'From outside': '5', 'Replies and other expected mail': '0' })
  await inspect(page, 'report-levels')
})

test("the operator sets a user's level and opens their inbox, and is told when the node is down", async (context) => {
  const { b } = await startSite('ask')
  const page = await openConsole(context, b)
  async function setLevel(level) {
    await page.getByLabel('Level', { exact: true }).selectOption(level)
    await pressTwice(page, 'Set the level')
  }
  async function show(party) {
    await page.getByLabel('Address, or @domain').fill(party)
    await press(page, 'Show')
    await sees(page, `Held for ${party}`)
  }
  const reachesInbox = async () => (await b.pass(note())).to.length > 0
  await follow(page, 'Senders')
  await page.setViewportSize(PHONE.viewport)
  await show('@b.test')
  await sees(page, "At ask, the site's level")
  await setLevel('watch')
  await sees(page, 'At watch, its own level')
  expect(await page.getByText('Open the inbox').count()).toBe(0)
  await show('User+shop@B.test')
  await sees(page, "At watch, its domain's level")
  await setLevel('strict')
  await sees(page, 'At strict, its own level')
  expect(await page.getByLabel('Level', { exact: true }).inputValue()).toBe('strict')
  expect(await reachesInbox()).toBe(false)

  await pressTwice(page, 'Open the inbox for 15 minutes')
  await sees(page, 'Proven mail reaches this inbox unpaid until')
  expect(await reachesInbox()).toBe(true)
  await inspect(page, 'senders-level')
  await pressTwice(page, 'Close the inbox')
  await sees(page, 'The inbox of user@b.test is closed.')
  expect(await reachesInbox()).toBe(false)

  await b.stop()
  await setLevel('no level of its own')
  await page.locator('.toast').getByText('The node does not answer').waitFor()
  await sees(page, 'At strict, its own level')
  await b.start()
  await press(page, 'Set the level')
  await sees(page, "At watch, its domain's level")
})

test('mail that waits in Junk is called so to the operator and to its sender, who lifts it', async (context) => {
  const { b, arrive } = await startSite('ask')
  const doubted = about('Is the flat still free?')
  await arrive(doubted, 6)
  await arrive(about('Second thoughts', { from: 'ann@out.test' }), 7)
  const lifted = async () => (await b.handedBack()).filter(({ to }) => to.includes(b.user))

  const page = await openConsole(context, b)
  await follow(page, 'Held mail')
  await sees(page, 'can be lifted to the inbox until')
  await sees(page, 'Second thoughts')
  await inspect(page, 'held-junked')
  await pressTwice(page.getByRole('row', { name: 'ann@out.test' }), 'Lift')
  await sees(page, 'on its way to the inbox')
  await page.getByRole('row', { name: 'ann@out.test' }).waitFor({ state: 'detached' })
  await strayClick(page, 'Lift')
  await expect.poll(lifted).toHaveLength(1)
  await follow(page, 'Find a message')
  await page.getByLabel('Address, domain or id').fill(doubted.fields[2][1])
  await press(page, 'Find')
  await sees(page, 'in Junk, unpaid')
  await inspect(page, 'explain-junked')

  const sender = await openTab(context, PHONE)
  await sender.goto(b.node.links.for(GUEST))
  await sender.getByRole('heading', { name: 'Your message is in Junk' }).waitFor()
  await sees(sender, 'If you do nothing it stays in Junk')
  await inspect(sender, 'pay-junked')
  await b.call('/v1/protection', { json: { owner: 'other@b.test', level: 'strict' } })
  await b.pass(about('Held', { to: ['other@b.test'] }))
  await sender.reload()
  await sees(sender, '2 of your messages are held or in Junk')

  await press(sender, 'Start')
  await expect.poll(async () => (await lifted()).map(gistOf).at(1)).toBe('pass bond')
  await page.getByText('in Junk, unpaid').waitFor({ state: 'detached' })
  await expect.poll(b.copies).toEqual([])
  await sender.getByRole('heading', { name: 'Nothing is waiting' }).waitFor()
  await sees(sender, '2 messages were delivered')
  await inspect(sender, 'pay-filled')
})

test('Explain says that a message was moved out of Junk', async (context) => {
  const doveadm = createServer((_, response) =>
    response.end('[["doveadmResponse",[{"mailbox":"Junk"}],"poebond"]]'),
  )
  await once(doveadm.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void doveadm.close())
  const dovecot_key_file = join(scratchFolder(), 'key')
  writeFileSync(dovecot_key_file, 'secret')
  const { b, arrive } = await startSite('ask', {
    recall: { dovecot_url: `http://127.0.0.1:${doveadm.address().port}/doveadm/v1`, dovecot_key_file },
  })
  await arrive(about('Doubted'), 6)
  await b.pay()
  const page = await openConsole(context, b)
  await page.getByRole('link', { name: 'Arrived' }).click()
  await page.locator('.timeline').getByText('lifted out of Junk').waitFor()
  await sees(page, 'It was moved from Junk to the inbox.')
})

test("on a phone a user chooses strict, finds an alias's mail, and opens and closes their inbox", async (context) => {
  const { b } = await startSite('ask', { aliases: { 'sales@b.test': ['user@b.test'] } })
  const page = await openTab(context, PHONE)
  const reachesInbox = async (message = note()) => (await b.pass(message)).to.length > 0
  await page.goto((await b.call('/v1/trust/link', { json: { address: b.user } })).link)
  await sees(page, 'its sender can move it to your inbox')
  await inspect(page, 'user-ask-level')
  await page.setViewportSize(PHONE.viewport)
  await pressTwice(page, 'Use strict protection')
  await sees(page, 'Your protection is strict')
  expect(await reachesInbox(about('A quote, please', { to: ['sales@b.test'] }))).toBe(false)
  await page.reload()
  await sees(page, `From ${GUEST}, to sales@b.test`)
  await strayClick(page, 'Block')
  await inspect(page, 'user-strict')
  await sees(page, 'Blocked (0)')

  await page.setViewportSize(PHONE.viewport)
  await pressTwice(page, 'Open my inbox for 15 minutes')
  await sees(page, 'Your inbox is open until')
  expect(await reachesInbox()).toBe(true)
  await inspect(page, 'user-open')
  await pressTwice(page, 'Close my inbox')
  await sees(page, 'Your inbox is closed again')
  expect(await reachesInbox()).toBe(false)

  await pressTwice(page, 'Stop strict protection')
  await sees(page, 'You now have the same protection as others')
  await expect
    .poll(async () => (await b.handedBack()).map(({ text }) => text).join())
    .toContain('A quote, please')
})

test('the console names an ISP that asks more than the node mints', async (context) => {
  const { a, b } = await startSite('watch', { price: { sha1_bits: 40 } })
  await a.send({ to: [b.user] })
  const page = await openConsole(context, a)
  await follow(page, 'Wallets')
  await sees(page, '40 bits of sha1 or 18 bits of argon2id')
  await inspect(page, 'too-dear')
})
