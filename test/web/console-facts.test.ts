import { expect, test } from 'vitest'
import { giveFeedback, write } from '../../cli/commands/demo/isps.ts'
import { note, startIsps } from '../node/mail/support.ts'
import { poebond } from '../support/cli.ts'
import { startNodes } from '../support/testnet.ts'
import { follow, inspect, openConsole, openTab, press, sees, showsFigures } from './browser.ts'

async function show(page, typed) {
  await page.getByLabel(/^Address(?:$|, or)/).fill(typed)
  await press(page, 'Show')
}

test("a wallet has the user's share of the pool, and a revocation says who was told", async (context) => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  await Promise.all([a.addBonds(3, '+pool'), a.addBonds(1), a.hasPeers(1)])
  await giveFeedback(b, await write(a, b, 'Pool'), 'spam')
  await write(a, b, 'Pool again')
  const page = await openConsole(context, a)
  await follow(page, 'Wallets')
  await show(page, 'a.test')
  await sees(page, '"a.test" is not a mail address')
  await show(page, 'user')
  await showsFigures(page, { Free: '1', Available: '1', 'At risk': '1', Lost: '1' })
  expect(await page.getByText('The pool has no free bond').count()).toBe(0)

  await write(a, b, 'The last of the pool')
  await giveFeedback(b, await write(a, b, 'Own'), 'spam')
  await write(a, b, 'Unpaid')
  await sees(page, 'The pool has no free bond')
  await sees(page, 'last went without a bond')
  await showsFigures(page, { Revoked: '1', Available: '0', 'At risk': '2' })
  await inspect(page, 'wallet-share')
  expect((await poebond(['wallet', 'show', a.user, '--dir', a.dir])).stdout).toBe(
    '0 free, 0 in use, 1 revoked, 0 expired\nOf the pool: 0 available, 2 at risk, 1 lost, 0 tolled. The pool has no free bond.\n',
  )

  await follow(page, 'Revocations')
  await page.getByRole('row', { name: /our pool the origin$/ }).waitFor()
  await page.getByRole('row', { name: /user@a\.test everyone$/ }).waitFor()
})

test('Senders tells a domain from a user, and asks before it overrides an entry', async (context) => {
  const [b] = await startNodes(['b.test'])
  const page = await openConsole(context, b)
  const asked = []
  page.removeAllListeners('dialog')
  page.on('dialog', (dialog) => (asked.push(dialog.message()) === 1 ? dialog.dismiss() : dialog.accept()))
  async function add(name, button, news) {
    await page.getByLabel('Address or name').fill(name)
    await press(page, button)
    await (news ? sees(page, news) : expect.poll(() => asked).toHaveLength(1))
  }
  const standings = async () =>
    (await b.call(`/v1/trust?recipient=${b.user}`)).entries.map((one) => one.standing)
  await follow(page, 'Senders')
  await show(page, 'b.test')
  await sees(page, 'Held for @b.test')
  await add('Spam.test', 'Block', 'Blocked everyone at spam.test.')

  await show(page, 'user')
  await page.getByRole('row', { name: /^@spam\.test whole domain blocked .* @b\.test$/ }).waitFor()
  await add('carol', 'Trust', 'not "carol": it has no @ and no dot')
  await add('eve@out.test', 'Block', 'Blocked eve@out.test.')
  await add('Eve <EVE@out.test>', 'Trust')
  expect(await standings()).toEqual(['blocked'])
  await add('eve@out.test', 'Trust', 'Trusted eve@out.test.')
  await add('eve@out.test', 'Block', 'Blocked eve@out.test.')
  await add('ann@spam.test', 'Trust', 'Trusted ann@spam.test.')
  expect(asked.slice(1)).toEqual([
    'Trust eve@out.test? This overrides the block of eve@out.test by user@b.test.',
    'Block eve@out.test? This overrides the trust in eve@out.test by user@b.test.',
    'Trust ann@spam.test? This overrides the block of @spam.test by @b.test.',
  ])
  await inspect(page, 'senders-inherited')

  const own = await openTab(context)
  await own.goto((await b.call('/v1/trust/link', { json: { address: b.user } })).link)
  await sees(own.locator('.card', { hasText: 'Blocked (1)' }), 'blocked for everyone at b.test')

  const trust = (...args) => poebond(['trust', ...args, '--for', b.user, '--dir', b.dir])
  const [bare, turned, listed] = await Promise.all([
    trust('add', 'carol'),
    trust('add', 'eve@out.test'),
    trust('list'),
  ])
  expect(bare).toMatchObject({ code: 2, stderr: expect.stringContaining('no @ and no dot') })
  expect(turned.stdout).toContain('This overrides the block of eve@out.test')
  expect(listed.stdout).toMatch(/^@spam\.test +blocked .* by @b\.test$/m)
})

test('a bad field is named in plain words, on both listeners', async () => {
  const [a] = await startNodes(['a.test'])
  const entry = { recipient: a.user, standing: null }
  for (const [route, json, detail] of [
    ['/v1/wallet', undefined, 'address is missing'],
    ['/v1/wallets?limit=0', undefined, 'limit takes at least 1'],
    ['/v1/wallets?after=x', undefined, 'after: give the "next" of the page before'],
    ['/v1/trust', { ...entry, sender: 'a@b@c' }, expect.stringMatching(/^sender takes a mail address or a/)],
    ['/v1/trust', { ...entry, standing: 'good' }, 'standing takes one of listed, blocked'],
    ['/v1/trust', [], 'the body takes a JSON object'],
    [
      '/v1/trust/import',
      { pairs: [{ recipient: a.user, sender: 'x' }] },
      'pairs[0].sender takes a mail address',
    ],
    ['/v1/tickets/grant', { count: 1.5 }, 'count takes a whole number'],
    ['/v1/stamps', { stamps: Array(1001).fill('') }, 'stamps takes at most 1,000 items'],
  ])
    expect
      .soft(await a.call(route, { json }))
      .toEqual({ status: 400, error: { reason: 'malformed', detail } })
  const { error } = await (await fetch(`http://${a.listeners.public}/v1/order`)).json()
  expect(error).toEqual({ reason: 'malformed', detail: 'for is missing' })
})

/** Each pair of letters in a table's addresses that a line ends between. */
function brokenWords() {
  const found = []
  for (const name of document.querySelectorAll('td bdi:not(.muted)')) {
    if (!name.textContent.includes('@')) continue
    const walker = document.createTreeWalker(name, NodeFilter.SHOW_TEXT)
    while (walker.nextNode()) {
      const text = walker.currentNode
      for (let at = 0; at < text.length - 1; at++) {
        const range = new Range()
        range.setStart(text, at)
        range.setEnd(text, at + 2)
        const lines = new Set([...range.getClientRects()].map(({ top }) => top))
        if (lines.size > 1 && /^\w\w$/.test(`${range}`)) found.push(`${range} in ${name.textContent}`)
      }
    }
  }
  return found
}

test('an address breaks only between its parts, at any width', async (context) => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' } } })
  const from = 'annemarie.featherstonehaugh@notifications.warehouse.test'
  const to = ['christopher.montgomery+purchasing@b.test']
  await b.pass(
    note({ from, to, more: [['Subject', 'Your order of 2 January has left our warehouse today']] }),
  )
  await b.pass(note())
  const page = await openConsole(context, b)
  for (const title of ['Overview', 'Held mail', 'Report']) {
    await follow(page, title)
    await page
      .getByRole('cell', { name: /christopher/ })
      .first()
      .waitFor()
    for (const width of [360, 900, 1100, 1360]) {
      await page.setViewportSize({ width, height: 800 })
      expect.soft(await page.evaluate(brokenWords), `${title}, ${width}`).toEqual([])
      const hidden = await page.$$eval('.table', (all) => all.map((box) => box.scrollWidth - box.clientWidth))
      expect.soft(Math.max(...hidden), `${title}, ${width}`).toBe(0)
    }
    await inspect(page, `long-${title.split(' ')[0]}`)
  }
})
