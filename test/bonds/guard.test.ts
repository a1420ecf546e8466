import { expect, test, vi } from 'vitest'
import { Guard } from '../../bonds/work/guard.ts'

/** Jobs that end when the test says so. */
function heldJobs() {
  const started = []
  const job = (result) => () => new Promise((resolve) => started.push(() => resolve(result)))
  return { started, job }
}

test('past its queue a guard is busy, and it recovers as jobs end', async () => {
  const guard = new Guard({ running: 1, waiting: 1 })
  const { started, job } = heldJobs()
  const first = guard.run('a', job(1))
  const second = guard.run('b', job(2))
  await expect(guard.run('c', job(3))).rejects.toMatchObject({ name: 'Fault', reason: 'busy' })
  expect(started).toHaveLength(1)

  started[0]()
  expect(await first).toBe(1)
  const third = guard.run('c', async () => 3)
  started[1]()
  expect(await Promise.all([second, third])).toEqual([2, 3])
})

test('a result that is known or on its way takes no place in the queue', async () => {
  const guard = new Guard({ running: 1, waiting: 0 })
  const { started, job } = heldJobs()
  await guard.run('known', async () => 1)
  const twice = [guard.run('slow', job(2)), guard.run('slow', job(3))]
  expect(await guard.run('known', job(4))).toBe(1)
  started[0]()
  expect(await Promise.all(twice)).toEqual([2, 2])
  expect(started).toHaveLength(1)
})

test('a failure is not remembered', async () => {
  const guard = new Guard({ running: 1, waiting: 0 })
  await expect(guard.run('a', () => Promise.reject(new Error('no memory')))).rejects.toThrow('no memory')
  expect(await guard.run('a', async () => 1)).toBe(1)
})

test('the cache forgets what was used longest ago', async () => {
  const guard = new Guard({ remembered: 2 })
  const job = vi.fn(async (input) => input)
  for (const input of 'abacab') await guard.run(input, () => job(input))
  expect(job.mock.calls.join('')).toBe('abcb')
})
