import fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { SCENARIOS } from '../../simulations/catalogue.ts'
import { CheapCrypto } from '../../simulations/model/cheap-crypto.ts'
import { play } from './play.ts'

const SMALL = {
  isps: 4,
  bonds: 4,
  days: 10,
  messages: 12,
  floodStatements: 20,
  hops: 2,
  senders: 1,
  decoys: 4,
  queued: 4,
}

const badWeather = fc.record({
  toll: fc.constantFrom(0, 0.5, 1),
  loss: fc.constantFrom(0, 0.5, 1),
  downtime: fc.constantFrom(0, 0.3),
  outageMinutes: fc.constantFrom(5, 3000),
  clockSkewSeconds: fc.constantFrom(0, 600, 86_400),
  partitionHours: fc.constantFrom(0, 100),
  releaseRate: fc.constantFrom(0.5, 1),
  mistakeRate: fc.constantFrom(0, 0.5),
  sightingShare: fc.constantFrom(1 / 64, 1),
})

/** A trace has no attacker, and no weather. */
const PLAYED = SCENARIOS.map(({ name }) => name).filter((name) => name !== 'trace')

test.for(PLAYED)('%s convicts no honest ISP, whatever the network does', async (name) => {
  const property = fc.asyncProperty(badWeather, fc.nat(), async (weather, seed) => {
    const outcome = await play(name, 'full', { ...SMALL, ...weather }, seed)
    expect(outcome.wantedSent).toBeGreaterThan(0)
    expect(outcome.honestConvicted).toBe(0)
  })
  await fc.assert(property, { numRuns: name === 'traffic' ? 1 : 4 })
})

test('honest nodes see through every kind of lie', async () => {
  const outcome = await play('framing', 'full', { isps: 4, messages: 30 })
  expect(outcome.honestConvicted).toBe(0)
  expect(Object.keys(outcome.statementsRefused)).toEqual(
    expect.arrayContaining(['bad-signature', 'bad-window', 'no-conflict']),
  )
})

test('the plot would succeed if signatures could be forged', async () => {
  const { newSigner } = CheapCrypto.prototype
  const spy = vi.spyOn(CheapCrypto.prototype, 'newSigner').mockImplementation(function () {
    Object.assign(this.network, { verify: () => true, verifyAside: async () => true })
    return newSigner.call(this)
  })
  onTestFinished(() => spy.mockRestore())
  expect((await play('framing', 'full', { isps: 4, messages: 5 })).honestConvicted).toBe(1)
})
