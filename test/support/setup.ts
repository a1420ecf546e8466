import fc from 'fast-check'
import { afterEach, expect, vi } from 'vitest'

// A worker loads the dependencies once for all its files, but each file gets the project's own modules afresh.
vi.resetModules()

// The same cases on every run. Set SEED to explore others.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20261221) })

// Every transaction that a test makes in this process is held to the catalogue's order of locks.
const { compareLocks } = await import('../../node/store/catalogue.ts')
const { LocalStore } = await import('../../node/store/local-store.ts')
const { transact } = LocalStore.prototype
const outOfOrder = []
LocalStore.prototype.transact = function (first, work, how) {
  const watched = (transaction) => {
    const [held, lock] = [first === undefined ? [] : [first], transaction.lock.bind(transaction)]
    transaction.lock = (name) => {
      if (held.includes(name)) return lock(name)
      if (held.length > 0 && compareLocks(name, held.at(-1)) < 0)
        outOfOrder.push(`${name} after ${held.at(-1)}`)
      held.push(name)
      return lock(name)
    }
    return work(transaction)
  }
  return transact.call(this, first, watched, how)
}
afterEach(() => expect(outOfOrder.splice(0), 'locks taken out of order').toEqual([]))
