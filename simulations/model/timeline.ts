import TinyQueue from 'tinyqueue'

/** Seconds since the simulation began, with their fraction. */
export type Moment = number

/** Someone's course of action. It yields the moment at which it wants to go on. */
export type Script = AsyncGenerator<Moment, void>

interface Event {
  readonly at: Moment
  readonly order: number
  readonly happen: () => unknown
}

/** Virtual time. Events run one at a time, to their end, and those of one moment in the order of booking. */
export class Timeline {
  now: Moment = 0
  readonly #events = new TinyQueue<Event>([], (a, b) => a.at - b.at || a.order - b.order)
  #booked = 0

  /** A moment that has passed means now, and an infinite one means never. */
  at(moment: Moment, happen: () => unknown): void {
    if (moment < Infinity)
      this.#events.push({ at: Math.max(moment, this.now), order: this.#booked++, happen })
  }

  play(script: Script): void {
    const step = async (): Promise<void> => {
      const next = await script.next()
      if (!next.done) this.at(next.value, step)
    }
    this.at(this.now, step)
  }

  /** Runs until nothing is left to happen. */
  async run(afterEach: () => void = () => {}): Promise<void> {
    for (let event = this.#events.pop(); event; event = this.#events.pop()) {
      this.now = event.at
      await event.happen()
      afterEach()
    }
  }
}
