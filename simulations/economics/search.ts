/** The values that a parameter may take, from the one that costs a spammer least to the one that costs most. */
export interface ParameterRange {
  readonly weakest: number
  readonly strongest: number
  readonly isWhole: boolean
}

/** Of a fraction, to the digits that a person would type. */
const DIGITS = 4
const HALVINGS = 200

/** The weakest value that reaches a target, for a cost that grows along the span. Null if none does. */
export function weakestThat(reaches: (value: number) => boolean, span: ParameterRange): number | null {
  let { weakest: short, strongest: enough } = span
  if (reaches(short)) return short
  if (!reaches(enough)) return null
  for (let step = 0; step < HALVINGS; step++) {
    const middle = span.isWhole ? Math.floor((short + enough) / 2) : (short + enough) / 2
    if (reaches(middle)) enough = middle
    else short = middle
  }
  if (span.isWhole) return enough
  const rounded = Number(enough.toPrecision(DIGITS))
  const unit = 10 ** (Math.floor(Math.log10(enough)) + 1 - DIGITS) * Math.sign(span.strongest - span.weakest)
  return reaches(rounded) ? rounded : Number((rounded + unit).toPrecision(DIGITS))
}

/** For each parameter, the value at which it reaches the target while the others stay as they are. */
export function levers<Name extends string, Model extends Record<Name, number>>(
  model: Model,
  spans: Record<Name, ParameterRange>,
  reaches: (model: Model) => boolean,
): Record<Name, number | null> {
  const found = Object.entries<ParameterRange>(spans).map(([name, span]) => [
    name,
    weakestThat((value) => reaches({ ...model, [name]: value }), span),
  ])
  return Object.fromEntries(found)
}

/** A cost that falls short by a rounding error alone has reached its target. */
export function meets(cost: number, target: number): boolean {
  return cost >= target * (1 - 1e-12)
}
