import { expect, test } from 'vitest'
import { DAY } from '../../../base/time.ts'
import { poebond } from '../../support/cli.ts'
import { FORGER, GUEST, note, startIsps } from './support.ts'

test('the report says what would be held, who would meet a limit, and which domains take part', async () => {
  const { a, b, time } = await startIsps({ a: {}, b: { streams: { mode: 'log', daily: 1, max_streams: 1 } } })
  await b.pass(note({ from: 'old@out.test' }))
  time.now += 3 * DAY
  await a.addBonds(1)
  await b.pass(await a.send())
  await b.trust('friend@out.test')
  time.now += 1
  await b.pass(note({ from: 'friend@out.test' }))
  await b.pass(note({ from: 'friend@out.test' }), FORGER)
  await b.pass(note({ to: [b.user, 'other@b.test', 'postmaster@b.test'] }))
  await b.pass(note({ more: [['List-Id', '<dev.out.test>']] }))
  await b.pass({ ...note(), from: '' })
  await b.send({ to: [a.user, GUEST, 'x@out.test', 'other@b.test'] })

  const report = () => b.call('/v1/report?days=2')
  expect(await report()).toMatchObject({
    inbound: { total: 8, paid: 1, trusted: 1, trustedSince: 0, exempt: 1, bounces: 1, held: 4 },
    held: {
      senders: [
        { name: GUEST, count: 2 },
        { name: 'friend@out.test', count: 1 },
      ],
      lists: [{ name: 'dev.out.test', count: 1 }],
      recipients: [
        { name: b.user, count: 3 },
        { name: 'other@b.test', count: 1 },
      ],
    },
    limited: { count: 1, accounts: [{ name: b.user, count: 1 }] },
    outbound: {
      total: 3,
      domains: [
        { name: 'out.test', count: 2, takesPart: false },
        { name: 'a.test', count: 1, takesPart: true },
      ],
    },
  })
  await b.call('/v1/trust', { json: { recipient: b.user, list: 'dev.out.test', standing: 'listed' } })
  expect((await report()).inbound).toMatchObject({ trustedSince: 1, held: 3 })
  const { stdout } = await poebond(['report', '--dir', b.dir])
  expect(stdout).toMatch(/4 +Would be held +44%/)
  expect(stdout).toMatch(/1 +a\.test +takes part/)
})
