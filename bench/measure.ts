/** One measured number. A ratio to a peer has the unit `x`, and usually a target. */
export interface Measurement {
  readonly name: string
  readonly value: number
  readonly unit: string
  readonly atLeast?: number
  readonly atMost?: number
}

export interface Times {
  /** Seconds on the clock. */
  readonly wall: number
  /** Seconds of processor time, in all threads of this process. */
  readonly cpu: number
}

export async function timed(work: () => unknown): Promise<Times> {
  const [start, usage] = [performance.now(), process.cpuUsage()]
  await work()
  const { user, system } = process.cpuUsage(usage)
  return { wall: (performance.now() - start) / 1000, cpu: (user + system) / 1e6 }
}

/** How many times a second something was done, if `work` does it `count` times. */
export async function rateOf(count: number, work: () => unknown): Promise<number> {
  return count / (await timed(work)).wall
}

export async function millisecondsOf(work: () => unknown): Promise<number> {
  return 1000 * (await timed(work)).wall
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2
}

/** Each contender's median. They take turns, so that other load on the machine affects all alike. */
export async function sideBySide<Name extends string>(
  rounds: number,
  contenders: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const runs = (Object.keys(contenders) as Name[]).map((name) => ({ name, values: [] as number[] }))
  for (let round = 0; round < rounds; round++) {
    for (const { name, values } of runs) values.push(await contenders[name]())
  }
  return Object.fromEntries(runs.map(({ name, values }) => [name, median(values)])) as Record<Name, number>
}

/** Calls `work` with each number below `count`, from several clients at once. */
export async function concurrently(
  count: number,
  clients: number,
  work: (n: number) => Promise<void>,
): Promise<void> {
  let next = 0
  const client = async (): Promise<void> => {
    while (next < count) await work(next++)
  }
  await Promise.all(Array.from({ length: clients }, client))
}

/** Calls `make` with each number below `count`, one at a time. */
export async function inSequence<T>(count: number, make: (n: number) => Promise<T> | T): Promise<T[]> {
  const made: T[] = []
  while (made.length < count) made.push(await make(made.length))
  return made
}
