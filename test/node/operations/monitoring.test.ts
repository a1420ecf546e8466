import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Validator } from '@seriousme/openapi-schema-validator'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { silent } from '../../../base/log.ts'
import { write } from '../../../cli/commands/demo/isps.ts'
import { adminServer } from '../../../node/http/admin.ts'
import { execute, ROOT, scratchFolder } from '../../support/cli.ts'
import { findProgram, needPrograms } from '../../support/needs.ts'
import { smallDisk } from '../../support/small-disk.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'

const RULES = join(ROOT, 'contrib/prometheus')

/** Without a token. */
const get = (isp, url, method = 'GET') => fetch(`http://${isp.listeners.admin}${url}`, { method })
const scrape = async (isp) => (await get(isp, '/metrics')).text()

test('metrics count what the postage and the ledger do, name nobody, and hold all that the alerts use', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  await a.addBonds(1)
  const [paid, unpaid] = [await write(a, b, 'One'), await write(a, b, 'Two')]
  for (const letter of [paid, unpaid, unpaid]) await b.node.postage.check(letter)
  await b.node.postage.settle(paid, 'forfeit')
  await b.hasPeers(1)

  const [sender, receiver] = [await scrape(a), await scrape(b)]
  expect(sender).toContain('poebond_attached_total{postage="bond",reason=""} 1\n')
  expect(sender).toContain('poebond_attached_total{postage="none",reason="no-free-bond"} 1\n')
  expect(receiver.split('\n')).toEqual(
    expect.arrayContaining([
      'poebond_checked_total{result="pass",postage="bond",reason=""} 1',
      'poebond_checked_total{result="none",postage="none",reason=""} 2',
      'poebond_settled_total{action="forfeit",postage="bond"} 1',
      'poebond_statements_total{kind="revocation"} 1',
      'poebond_peers 1',
      expect.stringMatching(/^process_resident_memory_bytes \d+/),
    ]),
  )
  expect(sender + receiver).not.toContain('.test')
  for (const [name] of readFileSync(join(RULES, 'alerts.yml'), 'utf8').matchAll(/poebond_\w+/g))
    expect(receiver).toContain(`\n${name}`)
})

test('Prometheus takes the metrics, and each alert fires when it should', async (context) => {
  needPrograms(context, 'promtool')
  const [a] = await startNodes(['a.test'])
  const promtool = (args, input) => execute(findProgram('promtool'), args, { cwd: RULES, input })
  expect(await promtool(['check', 'metrics'], await scrape(a))).toMatchObject({ code: 0, stderr: '' })
  expect(await promtool(['test', 'rules', 'alerts.test.yml'])).toMatchObject({ code: 0, stderr: '' })
})

test('on a full disk a node is alive but not ready, says so in its metrics, and mends by itself', async (context) => {
  const folder = scratchFolder()
  const disk = smallDisk(context, folder)
  const [a] = await writeNodes(['a.test'])
  cpSync(a.dir, folder, { recursive: true })
  a.dir = folder
  await a.start()
  const status = async (url) => (await get(a, url)).status
  expect(await status('/readyz')).toBe(200)
  disk.fill()
  // The last page of the store's log still has room for some writes.
  await expect.poll(() => status('/readyz'), { interval: 1 }).toBe(503)
  expect(await status('/healthz')).toBe(200)
  expect(await scrape(a)).toContain('poebond_store_writable 0\n')
  disk.empty()
  expect(await status('/readyz')).toBe(200)
})

test('the API’s description is valid OpenAPI, and every route in it under /v1/ needs the token', async () => {
  const [a] = await startNodes(['a.test'])
  const description = await (await get(a, '/openapi.json')).json()
  expect(await new Validator().validate(description)).toEqual({ valid: true })
  expect(description.paths['/v1/mail/check'].post.requestBody.content).toHaveProperty(['message/rfc822'])
  const routes = Object.entries(description.paths).flatMap(([url, item]) =>
    Object.keys(item).map((method) => [url, method]),
  )
  expect(routes.map(([url]) => url)).toEqual(
    expect.arrayContaining(['/healthz', '/v1/status', '/v1/snapshot', '/v1/captchas/import']),
  )
  expect(routes.filter(([url, method]) => !description.paths[url][method].summary)).toEqual([])
  for (const [url, method] of routes.filter(([url]) => url.startsWith('/v1/')))
    expect((await get(a, url, method)).status, url).toBe(401)
  expect((await fetch(`http://${a.listeners.public}/metrics`)).status).toBe(404)
})

test('a route that any part adds is described, and cannot be left open under /v1/', async () => {
  const server = await adminServer(silent, { admin: 'a'.repeat(16), feedback: 'f'.repeat(16) })
  onTestFinished(() => server.close())
  server.post(
    '/v1/later',
    { config: { open: true }, schema: { body: z.object({ count: z.number() }) } },
    () => ({}),
  )
  const { paths } = (await server.inject('/openapi.json')).json()
  expect(paths['/v1/later'].post.requestBody.content['application/json'].schema.required).toEqual(['count'])
  expect((await server.inject({ method: 'POST', url: '/v1/later' })).statusCode).toBe(401)
})
