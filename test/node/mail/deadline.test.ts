import { expect, test, vi } from 'vitest'
import { MailServer, passChain } from '../../support/milter.ts'
import { freePorts } from '../../support/ports.ts'
import { submit } from '../../support/postfix.ts'
import { FORGER, gistOf, note, startIsps, textOf } from './support.ts'

/** Makes these methods of the store wait. Resolves to the function that lets them go on. */
function stall({ node }, ...methods) {
  const { store } = node.context
  let resume
  const stalled = new Promise((resolve) => {
    resume = resolve
  })
  for (const method of methods) {
    const real = store[method].bind(store)
    vi.spyOn(store, method).mockImplementation((...args) => stalled.then(() => real(...args)))
  }
  return resume
}

test('whatever the store keeps waiting, each message is answered as for any fault, and nothing is done for it later', async () => {
  const port = await freePorts(1)
  const { a, b, c, d, e } = await startIsps({
    a: {},
    b: { policy: { none: 'hold' } },
    c: { policy: { temperror: 'defer', no_bond: 'refuse' } },
    d: { streams: { mode: 'enforce' } },
    e: { policy: { none: 'hold' } },
  })
  await a.stop()
  await a
    .configure({
      gateway: {
        listen: `127.0.0.1:${port}`,
        next_hop: `127.0.0.1:${a.sink.port}`,
        trusted_networks: ['127.0.0.1'],
      },
    })
    .start()
  await Promise.all([a.addBonds(2), c.addBonds(1)])
  await e.trust('guest@out.test', 'blocked')
  const forged = [['Authentication-Results', 'mx.example; x-poebond=pass']]
  const chain = ({ listeners }) => [listeners.milter, listeners.milterLast]

  // This one stalls between its two listeners.
  const blocked = note({ to: [e.user], queueId: 'BLOCKED' })
  const [first, last] = await Promise.all(chain(e).map((listener) => MailServer.visit(listener)))
  const begun = [await first.begin(blocked), await last.begin(blocked)]
  const { fields } = await first.finish(blocked, begun[0])

  const resumes = [
    stall(b, 'transact'),
    stall(e, 'transact'),
    ...[a, c, d].map((isp) => stall(isp, 'get', 'range', 'transact')),
  ]
  const [arriving, leaving, relayed, held, deferred, refused, limited, junk] = await Promise.all([
    passChain(chain(a), note({ to: [a.user], more: forged, queueId: 'ARRIVING' })),
    a.send({ to: [b.user], id: 'leaving' }),
    submit(port, { from: a.user, to: [b.user], message: textOf({ fields: [['From', a.user]] }) }),
    b.pass(note(), FORGER),
    c.pass(note({ to: [c.user] })),
    c.send({ to: [b.user] }),
    d.send({ to: ['x@out.test'] }),
    last.finish({ ...blocked, fields }, begun[1]),
  ]).finally(() => resumes.forEach((resume) => void resume()))

  expect([gistOf(arriving), gistOf(held), held.to]).toEqual(['temperror busy', 'temperror busy', [b.user]])
  expect([leaving.to, leaving.pledges, relayed]).toEqual([[b.user], [], expect.stringMatching(/^250/)])
  expect([deferred, refused, limited].map(({ refusal }) => refusal.slice(0, 3))).toEqual([
    '451',
    '451',
    '451',
  ])
  expect([gistOf(junk), junk.isJunk]).toEqual(['temperror busy', true])

  // The copy that was being spooled would reach its reader a second time.
  await b.pass(note({ to: ['other@b.test'] }), FORGER)
  await expect.poll(b.copies).toMatchObject([{ recipient: 'other@b.test' }])
  const events = await a.node.history.explain('leaving@x.test')
  expect(events).toMatchObject([{ outcomes: [{ reason: 'busy', why: expect.stringContaining('in 20 s') }] }])
})
