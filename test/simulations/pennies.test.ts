import { expect, test } from 'vitest'
import { play } from './play.ts'

const SMALL = { isps: 3, days: 8, messages: 100, lostShare: 0.2 }

test('the inflator profits only from a bank that does not audit', async () => {
  const trusting = await play('inflator', 'none', SMALL)
  expect(trusting).toMatchObject({ invented: 320, rogueConvicted: false })
  expect(trusting.profit).toBeGreaterThan(0)
  const wary = await play('inflator', 'full', SMALL)
  expect(wary).toMatchObject({ profit: 0, rogueConvicted: true, honestConvicted: 0, honestPairsNamed: 0 })
  expect(await play('inflator', 'full', SMALL)).toEqual(wary)
})

test('late and lost mail alone name nobody', async () => {
  const outcome = await play('inflator', 'full', { ...SMALL, inflation: 0 })
  expect(outcome).toMatchObject({ pairsNamed: 0, rogueConvicted: false })
  expect(outcome.wantedSent).toBeGreaterThan(50)
})
