import { once } from 'node:events'
import { buffer } from 'node:stream/consumers'
import { SMTPServer } from 'smtp-server'
import { expect, onTestFinished, test } from 'vitest'
import { poebond } from '../../../support/cli.ts'
import { freePorts } from '../../../support/ports.ts'
import { needPostfix, startPostfix, startSink, submit } from '../../../support/postfix.ts'
import { ALICE, letter, linkIn, people, withStreams } from './fixtures.ts'

async function behindPostfix(a, main = []) {
  const { port: nextHop, received } = await startSink()
  const { port } = await startPostfix({
    name: 'mx.a.test',
    nextHop,
    main: [`smtpd_milters = inet:${a.listeners.milter}`, ...main],
  })
  return { port, received }
}

test('Postfix refuses a sender, and accepts them once they have earned a token', async (context) => {
  needPostfix(context)
  const [a] = await withStreams()
  const { port, received } = await behindPostfix(await a.start())
  const mail = letter(people(5))

  const refusal = await submit(port, mail)
  expect(refusal).toMatch(/^550 5\.7\.1 This message needs 1 more token\. Earn it on this page/)
  const minted = await poebond(['mint', ALICE, '--isp', linkIn(refusal), '--threads', '1'])
  expect(minted).toMatchObject({ code: 0, stderr: expect.stringContaining(`added: token for ${ALICE}`) })
  expect(await submit(port, mail)).toMatch(/^250 /)
  await expect.poll(() => received.map(({ to }) => to)).toEqual([people(5)])

  expect(await submit(port, mail)).toMatch(/^250 /)
  expect(await submit(port, letter(people(1)))).toMatch(/^550 /)
  expect(await a.account()).toMatchObject({ tokensSpent: 1, sentToday: 5 })
})

test.for([
  ['yes', /^250 /],
  ['no', /^550 .* no Message-ID/],
])('mail with no Message-ID, under always_add_missing_headers = %s', async ([adds, reply], context) => {
  needPostfix(context)
  const [a] = await withStreams()
  const { port } = await behindPostfix(await a.start(), [`always_add_missing_headers = ${adds}`])
  await a.grant({ streams: 1 })
  expect(await submit(port, letter(people(1), { id: '' }))).toMatch(reply)
})

test('the gateway enforces streams, and mail that its next hop refuses costs nothing', async () => {
  const nextHop = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 1,
    async onData(stream, _, done) {
      const isUnwanted = (await buffer(stream)).includes('virus')
      done(isUnwanted ? Object.assign(new Error('No'), { responseCode: 554 }) : null)
    },
  })
  const port = await freePorts(2)
  await once(nextHop.listen(port + 1, '127.0.0.1'), 'listening')
  onTestFinished(() => new Promise((resolve) => nextHop.close(resolve)))
  const [a] = await withStreams()
  const gateway = { listen: `127.0.0.1:${port}`, next_hop: `127.0.0.1:${port + 1}`, behind: ['127.0.0.1'] }
  await a.configure({ gateway }).start()

  expect(await submit(port, letter(people(3)))).toMatch(/^550 5\.7\.1 .* token.*\/tokens$/)
  await a.grant({ tokens: 1 })
  expect(await submit(port, letter(people(3), { body: 'virus.exe\r\n' }))).toMatch(/^554 /)
  expect(await a.account()).toMatchObject({ tokens: 1, streams: 0, recipients: 0 })
  expect(await submit(port, letter(people(3)))).toMatch(/^250 /)
  expect(await a.account()).toMatchObject({ tokens: 0, sentToday: 3 })
})
