import { expect } from 'vitest'
import { POOL } from '../../bonds/bound-stamp.ts'
import { tollDue } from '../../bonds/toll.ts'
import { TOLL_OUTCOMES } from '../../node/bonds/toll/toll.ts'
import { ordinal, table } from '../../node/store/store.ts'

/** That each receiver takes every toll that is due, takes it once, and counts it rightly. */
export class TollAudit {
  #load
  #books

  constructor({ isps }, load) {
    this.#load = load
    // `waiting` has the messages whose last hour has not come. `days` outlasts the node's own counts.
    this.#books = isps.map((isp) => ({ isp, waiting: [], days: new Map(), taken: 0, unsure: 0, unpaid: 0 }))
  }

  async waitFor(now) {
    for (const { isp } of this.#books) {
      const due = async () =>
        (await isp.store.range(table('toll-drawn'), { limit: 1 })).filter(([at]) => at < ordinal(now + 1))
      await expect.poll(due, { message: `${isp.domain} takes the tolls that are due` }).toEqual([])
    }
  }

  /** Given the messages that were pledged since the last round, and those that were revoked. */
  async check(pledged, revoked, now) {
    for (const book of this.#books) {
      const { isp } = book
      const isHere = ({ to }) => to === isp
      for (const message of revoked.filter(isHere)) this.#noteRevocation(book, message)
      const waiting = [...book.waiting, ...pledged.filter(isHere)].filter((one) => !one.isSettled)
      const isDue = ({ pledge }) => tollDue(pledge.window) <= now
      book.waiting = waiting.filter((one) => !isDue(one))
      book.unpaid += waiting.filter((one) => isDue(one) && one.isUnread && !one.causes.has('toll')).length

      const before = countsOf(book)
      for (const [day, counts] of await isp.store.range(table('toll-day'), { limit: 1000 }))
        book.days.set(day, counts)
      const { taken, spared, missed, earnedBack } = countsOf(book)
      const at = `at ${isp.domain}`
      expect(taken, `tolls counted ${at}`).toBeGreaterThanOrEqual(book.taken)
      expect(taken, `tolls counted ${at}`).toBeLessThanOrEqual(book.taken + book.unsure)
      if (isp.toll === 0) expect(taken, `tolls counted ${at}`).toBe(0)
      if (isp.toll === 1) expect(book.unpaid, `tolls not taken ${at}`).toBeLessThanOrEqual(spared + missed)
      const latest = Math.max(now, isp.latestTime)
      isp.latestTime = 0
      if (!waiting.some(({ pledge }) => pledge.window.until <= latest))
        expect(missed, `tolls missed ${at}, where no window ended`).toBe(before.missed)
      const { asked, answered } = this.#load.lateWelcomes.get(isp)
      expect(earnedBack, `tolls earned back ${at}`).toBeGreaterThanOrEqual(answered)
      expect(earnedBack, `tolls earned back ${at}`).toBeLessThanOrEqual(asked)
      expect(spared, `tolls spared ${at}`).toBeLessThanOrEqual(earnedBack)
      this.#load.count('tolls were spared', spared - before.spared)
      this.#load.count('tolls were missed', missed - before.missed)
    }
  }

  #noteRevocation(book, message) {
    // A complaint that was cut short may be tolled as well, and a pledge has only one revocation in a journal.
    if (!message.causes.has('toll')) book.unsure += Number(!message.isSettled && message.owner !== POOL)
    else {
      expect(message.isSettled, `a toll was taken of settled mail to ${message.recipient}`).toBeFalsy()
      book.taken++
      this.#load.count(`tolls of a ${message.owner === POOL ? 'pool' : 'wallet'} bond`)
      if (message.isUnread) this.#load.tolled.push(message)
    }
  }
}

function countsOf({ days }) {
  const total = (outcome) => [...days.values()].reduce((sum, day) => sum + (day[outcome] ?? 0), 0)
  return Object.fromEntries(TOLL_OUTCOMES.map((outcome) => [outcome, total(outcome)]))
}
