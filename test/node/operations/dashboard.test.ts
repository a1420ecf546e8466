import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { DAY } from '../../../base/time.ts'
import { execute, ROOT, scratchFolder } from '../../support/cli.ts'
import { findProgram, needPrograms } from '../../support/needs.ts'
import { freePorts } from '../../support/ports.ts'
import { robot, startSite } from '../mail/levels/support.ts'
import { note } from '../mail/support.ts'

const scrape = async (isp) => (await fetch(`http://${isp.listeners.admin}/metrics`)).text()

/** A site at `ask` with streams, at which each kind of thing has happened. */
async function busySite() {
  const streams = { mode: 'enforce', daily: 10, every: 2, times: 3, starting_tokens: 1 }
  const { b, arrive, protect } = await startSite('ask', { streams })
  await protect('ann@b.test', 'strict')
  await protect('bob@b.test', 'strict')
  await protect('@b.test', 'ask')
  await b.call('/v1/protection/open', { json: { address: 'eve@b.test', minutes: 5 } })
  await arrive(note({ from: 'clean@out.test' }), 1)
  await arrive(robot({ from: 'shop@out.test' }), 7)
  await arrive(note({ from: 'doubted@out.test' }), 7)
  for (const name of ['payer', 'silent'])
    await arrive(note({ from: `${name}@out.test`, to: ['ann@b.test'] }), 1)
  await b.handedBack()
  for (const name of ['doubted', 'payer']) await b.pay(`${name}@out.test`)
  await b.handedBack()
  const more = [['Subject', 'See https://b.test']]
  for (const to of [['x@far.test', 'y@far.test'], ['z@far.test']]) await b.send({ to, more })
  return b
}

test('the metrics count levels and streams, and name nobody', async () => {
  const b = await busySite()
  const figures = async (prefix) =>
    (await scrape(b))
      .split('\n')
      .filter((line) => line.startsWith(`poebond_${prefix}`) && !line.endsWith(' 0'))
      .map((line) => line.slice('poebond_'.length))
  expect(await figures('open_')).toEqual(['open_inboxes 1'])
  expect(await figures('streams')).toEqual([
    'streams_accounts 1',
    'streams_open 1',
    'streams_sent_today 2',
    'streams_recipients 2',
    'streams_tokens_spent 1',
    'streams_refusals 1',
  ])
  await b.after(4 * DAY)
  await b.handedBack()
  expect(await figures('level')).toEqual([
    'level{level="ask"} 1',
    'level_users{level="strict"} 2',
    'level_domains{level="ask"} 1',
    'level_actions_total{level="ask",action="junked"} 2',
    'level_actions_total{level="ask",action="asked"} 1',
    'level_actions_total{level="ask",action="lifted"} 1',
    'level_actions_total{level="strict",action="held"} 2',
    'level_actions_total{level="strict",action="asked"} 2',
    'level_actions_total{level="strict",action="freed"} 1',
    'level_actions_total{level="strict",action="expired"} 1',
  ])
  expect(await scrape(b)).not.toMatch(/\.test|@/)
})

/** A Prometheus that scrapes one node. Resolves to a function that calls its API. */
async function startPrometheus(isp) {
  const [folder, address] = [scratchFolder(), `127.0.0.1:${await freePorts(1)}`]
  const job = {
    job_name: 'poebond',
    scrape_interval: '1s',
    static_configs: [{ targets: [isp.listeners.admin] }],
  }
  writeFileSync(join(folder, 'config.yml'), JSON.stringify({ scrape_configs: [job] }))
  const flags = ['--config.file=config.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`]
  const server = spawn(findProgram('prometheus'), flags, { cwd: folder, stdio: 'ignore' })
  const ended = once(server, 'close')
  onTestFinished(() => server.kill('SIGKILL') && ended)
  return async (route, query) =>
    (await fetch(`http://${address}/api/v1/${route}?${new URLSearchParams(query)}`)).json()
}

test('every query of the Grafana dashboard gives a series, in a Prometheus that scrapes a node', async (context) => {
  needPrograms(context, 'prometheus', 'promtool')
  const b = await busySite()
  const check = await execute(findProgram('promtool'), ['check', 'metrics'], { input: await scrape(b) })
  expect(check).toMatchObject({ code: 0, stderr: '' })
  const ask = await startPrometheus(b)
  // A rate needs two samples.
  const twice = async () =>
    (await ask('query', { query: 'count_over_time(poebond_peers[1m]) > 1' })).data.result
  await expect.poll(twice, { timeout: 45_000 }).toHaveLength(1)

  const { templating, panels } = JSON.parse(
    readFileSync(join(ROOT, 'contrib/grafana/dashboard.json'), 'utf8'),
  )
  const variables = { __rate_interval: '1m' }
  const filled = (text) => text.replace(/\$(\w+)/g, (_, name) => variables[name])
  for (const { name, query } of templating.list.filter(({ type }) => type === 'query')) {
    const [, match, label] = /^label_values\((.+), (\w+)\)$/.exec(filled(query))
    const { data } = await ask(`label/${label}/values`, { 'match[]': match })
    expect(data, query).toHaveLength(1)
    variables[name] = data[0]
  }
  const targets = panels.filter(({ type }) => type !== 'row').flatMap(({ targets }) => targets)
  expect(targets.length).toBeGreaterThan(30)
  for (const { expr, legendFormat } of targets) {
    const { error, data } = await ask('query', { query: filled(expr) })
    expect(error, expr).toBeUndefined()
    expect(data.result.length, expr).toBeGreaterThan(0)
    for (const { value } of data.result) expect(Number(value[1]), expr).toBeGreaterThanOrEqual(0)
    const labels = data.result.flatMap(({ metric }) => Object.keys(metric))
    for (const [, label] of legendFormat.matchAll(/{{(\w+)}}/g)) expect(labels, expr).toContain(label)
  }
}, 90_000)
