/** One measured number. A ratio to a peer has the unit `x`, and usually a target. */
export interface Measurement {
  readonly name: string
  readonly value: number
  readonly unit: string
  readonly atLeast?: number
  readonly atMost?: number
}

export type Benchmark = () => Promise<Measurement[]>

export function meetsTarget({ value, atLeast = -Infinity, atMost = Infinity }: Measurement): boolean {
  return atLeast <= value && value <= atMost
}
