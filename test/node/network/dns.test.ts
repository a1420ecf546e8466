import { spf } from 'mailauth/lib/spf/index.js'
import { expect, test } from 'vitest'
import { systemDns } from '../../../node/network/dns.ts'
import { startDns, txt } from '../../support/dns.ts'

async function start() {
  const server = await startDns([txt('a.test', 'v=spf1 ip4:192.0.2.1 -all')])
  const dns = systemDns([server.address])
  const check = async () =>
    (await spf({ ip: '192.0.2.1', helo: 'a.test', sender: 'x@a.test', resolver: dns.resolve })).status.result
  return { server, dns, both: () => Promise.all([dns.texts('a.test'), check()]) }
}
const ANSWERS = [['v=spf1 ip4:192.0.2.1 -all'], 'pass']

test('an answer that takes 3 s is heard, even after many quick ones', async () => {
  const { server, both } = await start()
  for (let n = 0; n < 10; n++) await both()
  server.delayMs = 3000
  expect(await both()).toEqual(ANSWERS)
})

test.each(['failing', 'losing'])('a server that is %s for a moment is asked again', async (fault) => {
  const { server, both } = await start()
  server[fault] = 2
  expect(await both()).toEqual(ANSWERS)
})

test('"no such name" is asked once, and a lasting failure three times', async () => {
  const { server, dns } = await start()
  expect(await dns.texts('none.test')).toEqual([])
  server.failing = true
  await expect(dns.texts('a.test')).rejects.toThrow('ESERVFAIL')
  expect(server.asked).toEqual(['none.test', 'a.test', 'a.test', 'a.test'])
})

test('a silent server gives way to the next, and alone is a fault that can be cut short', async () => {
  const [{ server: silent, dns }, { server }] = [await start(), await start()]
  silent.losing = true
  const cancelled = dns.texts('a.test')
  dns.cancel()
  await expect(cancelled).rejects.toThrow('ECANCELLED')
  const alone = expect(dns.texts('a.test')).rejects.toThrow('ETIMEOUT')
  expect(await systemDns([silent.address, server.address]).texts('a.test')).toEqual(ANSWERS[0])
  await alone
})
