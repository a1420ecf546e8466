import { expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { Isp, MONDAY } from '../../support/isps.ts'

async function twoIsps() {
  const time = { now: MONDAY }
  const [a, b] = await Promise.all(['a.test', 'b.test'].map((domain) => Isp.create(domain, time)))
  await a.addPoolBonds(3)
  return { time, a, b, mail: must(await a.writePooled(b)) }
}

test('a receiver whose clock was ahead for a moment still knows the pledges that it has released', async () => {
  const { time, b, mail } = await twoIsps()
  must(await b.ledger.release(mail))
  time.now += 20 * DAY
  expect((await b.ledger.receive(mail)).reason).toBe('expired')
  time.now = MONDAY
  expect((await b.ledger.receive(mail))?.reason).toBe('replayed')
})

test('a pool whose clock was ahead for a moment still shows its bonds in use', async () => {
  const { time, a } = await twoIsps()
  time.now += 20 * DAY
  await a.addPoolBonds(1)
  time.now = MONDAY
  expect(await a.ledger.pool.balance()).toMatchObject({ free: 3, inUse: 1 })
})
