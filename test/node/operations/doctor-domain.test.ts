import { expect, test } from 'vitest'
import { poebond } from '../../support/cli.ts'
import { startDns, txt, useDns } from '../../support/dns.ts'
import { writeNodes } from '../../support/testnet.ts'

test("doctor reads another domain's record, and greets its node", async () => {
  const dns = await startDns()
  const [a, b, c] = await writeNodes(['a.test', 'b.test', 'c.test'])
  useDns(dns, [a, b, c])
  c.configure({ network: { name: 'another' } })
  for (const isp of [a, b, c]) await isp.configure({ gossip: { peers: [] } }).start()
  const record = (domain, address) =>
    dns.records.push(txt(`_poebond.${domain}`, `v=poebond1; k=${'ab'.repeat(32)}; a=${address}`))
  record('posing.test', `/ip4/${b.listeners.gossip.replace(':', '/tcp/')}`)
  const examine = async (domain) => {
    const { code, stdout } = await poebond(['doctor', domain, '--json', '--dir', a.dir])
    return [code, ...JSON.parse(stdout).checks.map(({ check, result }) => `${check} ${result}`)].join(', ')
  }

  expect(await Promise.all(['Bob@B.test', 'c.test', 'posing.test', 'none.test'].map(examine))).toEqual([
    '0, dns ok, ports ok, node ok, stamp ok',
    '1, dns ok, ports ok, node fail',
    '1, dns ok, ports ok, node fail',
    '1, dns fail',
  ])
  await Promise.all([a.stop(), c.stop()])
  expect(await Promise.all(['b.test', 'c.test'].map(examine))).toEqual([
    '0, dns ok, ports ok, node skip',
    '1, dns ok, ports fail',
  ])
})
