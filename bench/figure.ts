/** One measured number. A ratio to a peer has the unit `x`, and usually a target. */
export interface Figure {
  readonly name: string
  readonly value: number
  readonly unit: string
  readonly atLeast?: number
  readonly atMost?: number
}

export type Benchmark = () => Promise<Figure[]>

export function meetsTarget({ value, atLeast = -Infinity, atMost = Infinity }: Figure): boolean {
  return atLeast <= value && value <= atMost
}
