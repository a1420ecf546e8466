import { expect, onTestFinished, test, vi } from 'vitest'
import { Deadline } from '../../base/deadline.ts'
import { FairQueue } from '../../base/fair-queue.ts'
import { Fault } from '../../base/fault.ts'

test("a party's backlog does not come before another's first item", async () => {
  const done = []
  const queue = new FairQueue({ inAll: 1, each: 1 }, async (item) => void done.push(item))
  for (const item of ['a1', 'a2', 'a3', 'a3', 'b1', 'b2', 'c1']) queue.add(item[0], item)
  await expect.poll(() => done.join()).toBe('a1,b1,c1,a2,b2,a3')
})

test('a party whose items hang takes no more than its own workers', async () => {
  const begun = []
  const queue = new FairQueue({ inAll: 3, each: 2 }, async (item) => {
    begun.push(item)
    if (item[0] === 'a') await new Promise(() => {})
  })
  for (const item of ['a1', 'a2', 'a3', 'b1', 'b2']) queue.add(item[0], item)
  await expect.poll(() => begun.join()).toBe('a1,a2,b1,b2')
})

test('a deadline adds up its waits, counts those that overlap once, and stands still between them', async () => {
  vi.useFakeTimers()
  onTestFinished(() => vi.useRealTimers())
  const deadline = new Deadline(100, () => new Fault('busy', 'too late'))
  const wait = (ms) =>
    deadline.within(new Promise((resolve) => setTimeout(resolve, ms, 'done'))).catch(String)
  const waits = [wait(60), wait(60)]
  await vi.advanceTimersByTimeAsync(1000)
  waits.push(wait(30), wait(50))
  await vi.advanceTimersByTimeAsync(1000)
  expect(await Promise.all([...waits, wait(0)])).toEqual([
    ...Array(3).fill('done'),
    ...Array(2).fill('Fault: too late'),
  ])
})
