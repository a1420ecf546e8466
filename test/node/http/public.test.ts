import { expect, test } from 'vitest'
import { startNodes, writeNodes } from '../../support/testnet.ts'

test('no public route or page names a hosted domain to someone who did not', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ hosted_domains: ['hosted.test'] }).start()
  const ask = async (path, init) => (await fetch(`http://${a.listeners.public}${path}`, init)).text()
  const stamp = '1:8:260101:x@else.test::a:b'
  const json = { headers: { 'content-type': 'application/json' }, body: JSON.stringify({ stamps: [stamp] }) }
  const refusals = await Promise.all([
    ...['/v1/order?for=x@else.test', '/v1/order?for=else.test', '/mint?for=x@else.test'].map((path) =>
      ask(path),
    ),
    ask('/v1/stamps', { method: 'POST', ...json }),
    ask('/mint?for=x@a.test', { method: 'POST', body: new URLSearchParams({ stamp }) }),
  ])
  for (const text of refusals) expect(text).toContain('not else.test')
  expect([...refusals, await ask('/'), await ask('/v1/info')].join()).not.toContain('hosted.test')
  expect(await ask('/v1/order?for=x@hosted.test')).not.toContain('error')
})

test('tags and subdomains get a guest no more CAPTCHAs', async () => {
  const [a] = await startNodes(['a.test'])
  const isLimited = async (address) =>
    (
      await (
        await fetch(`${a.node.links.for(address)}/v1/captchas/next`, {
          method: 'POST',
          headers: from(address),
        })
      ).json()
    ).error?.detail.includes('enough CAPTCHAs') ?? false
  const from = (address) => ({ 'x-forwarded-for': `192.0.2.${address.length}` })
  for (let n = 0; n < 20; n++) expect(await isLimited(`x+${n}@guest.test`)).toBe(false)
  expect(await isLimited('x+more@guest.test')).toBe(true)
  for (let n = 20; n < 200; n++) expect(await isLimited(`x@sub${n}.guest.test`)).toBe(false)
  expect([await isLimited('x@more.guest.test'), await isLimited('x@other.test')]).toEqual([true, false])
})

test("a link's JSON is never cached, and a client that asks too fast is slowed alone", async () => {
  const [a] = await startNodes(['a.test'])
  const ask = (client) =>
    fetch(`${a.node.links.for(a.user)}/v1/account`, { headers: { 'x-forwarded-for': client } })
  const flood = () => Promise.all(Array.from({ length: 100 }, async () => (await ask('192.0.2.1')).text()))
  await expect.poll(async () => (await flood()).join()).toContain('rate-limited')
  const other = await ask('192.0.2.2')
  expect([other.status, other.headers.get('cache-control')]).toEqual([200, 'no-store'])
})
