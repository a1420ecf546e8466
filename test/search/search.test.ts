import { expect, test } from 'vitest'
import { FIXES, without } from './fixes.js'
import { everyOrder, randomOrders } from './search.ts'

test('no single step breaks a rule', async () => {
  const { breach, states } = await everyOrder(1)
  expect(breach?.text).toBeUndefined()
  expect(states).toBeGreaterThan(500)
})

test('no random order of steps breaks a rule', async () => {
  const { breach, changes } = await randomOrders({ seed: process.env.SEED ?? 1, runs: 1000 })
  expect(breach?.text).toBeUndefined()
  // A kind of step that had stopped working would break no rule either. These few seldom have any effect.
  const seldom = ['accuse', 'send a clash', 'deposit the stamp', 'gossip unanswered revocations']
  expect(Object.keys(changes).filter((kind) => changes[kind] === 0 && !seldom.includes(kind))).toEqual([])
})

test.for(Object.keys(FIXES))('the fix %s can still be taken out', (name) => {
  expect(without(name).size).toBeGreaterThan(0)
})
