import { diffArrays } from 'diff'
import { linesOf } from './edits.ts'

/** Lines of the base, from `at`, and those that take their place. */
interface Hunk {
  readonly at: number
  readonly old: string[]
  readonly fresh: string[]
}

function hunksOf(base: string[], other: string[]): Hunk[] {
  const hunks: Hunk[] = []
  let at = 0
  for (const { added, removed, value } of diffArrays(base, other)) {
    const last = hunks.at(-1)
    if (added || removed) {
      const hunk = last && last.at + last.old.length === at ? last : { at, old: [], fresh: [] }
      if (hunk !== last) hunks.push(hunk)
      hunk[added ? 'fresh' : 'old'].push(...value)
    }
    if (!added) at += value.length
  }
  // Settings that stand next to each other are changed one by one.
  return hunks.flatMap(({ at, old, fresh }) =>
    old.length === fresh.length
      ? old.map((line, index) => ({ at: at + index, old: [line], fresh: fresh.slice(index, index + 1) }))
      : { at, old, fresh },
  )
}

/** For each line of the base, where it is in the other text, if it is there. */
function placesIn(base: string[], other: string[]): (number | undefined)[] {
  let at = 0
  return diffArrays(base, other).flatMap(({ added, removed, value }) => {
    const places = value.map(() => (removed ? undefined : at++))
    return added ? [] : places
  })
}

function occurrences(part: string[], lines: string[]): number[] {
  return lines.flatMap((_, at) => (part.every((line, index) => lines[at + index] === line) ? at : []))
}

/**
 * Makes in `current` the changes that lead from `base` to `other`. One whose lines somebody has edited is left out,
 * and so is one whose result `allows` refuses.
 */
export function merge(
  base: string,
  other: string,
  current: string,
  allows = (_text: string): boolean => true,
): { text: string; isWhole: boolean } {
  if (current === other || (current === base && allows(other))) return { text: other, isWhole: true }
  const from = linesOf(base)
  let [lines, isWhole] = [linesOf(current), true]
  for (const { at, old, fresh } of hunksOf(from, linesOf(other)).reverse()) {
    const places = placesIn(from, lines)
    const found = occurrences(old, lines)
    const isUnique = found.length === 1 && occurrences(old, from).length === 1
    const start =
      old.length === 0
        ? (places.slice(0, at).findLast((place) => place !== undefined) ?? -1) + 1
        : found.find((place) => isUnique || place === places[at])
    // What was the last line may have no line end, and may be the last no longer.
    const ended = (line: string, index: number, { length }: string[]): string =>
      index < length - 1 && !line.endsWith('\n') ? `${line}\n` : line
    const next = start === undefined ? undefined : lines.toSpliced(start, old.length, ...fresh).map(ended)
    if (next && allows(next.join(''))) lines = next
    else isWhole = false
  }
  return { text: lines.join(''), isWhole }
}
