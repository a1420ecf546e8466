import TinyQueue from 'tinyqueue'

/** Seconds since the simulation began, with their fraction. */
export type Moment = number

/** What one actor does over time. It yields the moment at which it wants to go on. */
export type Script = AsyncGenerator<Moment, void>

interface Event {
  readonly at: Moment
  readonly order: number
  readonly task: () => unknown
}

/** Virtual time. Events run one at a time, to their end, and those of one moment in the order in which they were scheduled. */
export class Timeline {
  now: Moment = 0
  readonly #events = new TinyQueue<Event>([], (a, b) => a.at - b.at || a.order - b.order)
  readonly #due = new Map<unknown, Moment>()
  #scheduled = 0

  /** A moment that has passed means now, and an infinite one means never. */
  at(moment: Moment, task: () => unknown): void {
    if (moment < Infinity)
      this.#events.push({ at: Math.max(moment, this.now), order: this.#scheduled++, task })
  }

  /** Runs a task once, at the earliest of the moments that are asked for under this key. */
  atEarliest(key: unknown, moment: Moment, task: () => unknown): void {
    if ((this.#due.get(key) ?? Infinity) <= moment) return
    this.#due.set(key, moment)
    this.at(moment, () => this.#due.get(key) === moment && this.#due.delete(key) && task())
  }

  play(script: Script): void {
    const step = async (): Promise<void> => {
      const next = await script.next()
      if (!next.done) this.at(next.value, step)
    }
    this.at(this.now, step)
  }

  /** Runs until nothing is left to task. */
  async run(afterEach: () => void = () => {}): Promise<void> {
    for (let event = this.#events.pop(); event; event = this.#events.pop()) {
      this.now = event.at
      await event.task()
      afterEach()
    }
  }
}
