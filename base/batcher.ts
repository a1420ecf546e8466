export interface Round<Batch, Result> {
  readonly batch: Batch
  readonly done: Promise<Result>
  resolve(result: Result): void
  reject(error: unknown): void
}

/** Runs one batch at a time. The next one fills with everything that is added meanwhile. */
export class Batcher<Batch, Result> {
  running: Round<Batch, Result> | undefined
  filling: Round<Batch, Result> | undefined
  readonly #create: () => Batch
  readonly #run: (batch: Batch) => Promise<Result>

  constructor(create: () => Batch, run: (batch: Batch) => Promise<Result>) {
    this.#create = create
    this.#run = run
  }

  /** Lets `fill` add to the next batch, and resolves to that batch's result. */
  add(fill: (batch: Batch) => void): Promise<Result> {
    this.filling ??= roundOf(this.#create())
    const { batch, done } = this.filling
    fill(batch)
    if (!this.running) void this.#drain()
    return done
  }

  /** Fails the batch that is filling, which then never runs. */
  rejectNext(error: unknown): void {
    this.filling?.reject(error)
    this.filling = undefined
  }

  async #drain(): Promise<void> {
    for (this.running = this.filling; this.running; this.running = this.filling) {
      this.filling = undefined
      await this.#run(this.running.batch).then(this.running.resolve, this.running.reject)
    }
  }
}

function roundOf<Batch, Result>(batch: Batch): Round<Batch, Result> {
  let settlers!: Pick<Round<Batch, Result>, 'resolve' | 'reject'>
  const done = new Promise<Result>((resolve, reject) => {
    settlers = { resolve, reject }
  })
  return { batch, done, ...settlers }
}
