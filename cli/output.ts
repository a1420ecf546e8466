import { isTemporary, type Reason, Refusal } from '../base/refusal.ts'

/** 0 is success, 1 a clean "no", 2 wrong usage, a bad config or a node out of reach. */
export const EXIT = { ok: 0, no: 1, fault: 2 } as const
export type ExitCode = (typeof EXIT)[keyof typeof EXIT]

/** Text from mail or from a peer must not be able to steer a terminal. */
function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n\t]/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** A result, on standard output. */
export function print(line: string): void {
  process.stdout.write(`${printable(line)}\n`)
}

/** Progress or an explanation, on standard error. */
export function note(line: string): void {
  process.stderr.write(`${printable(line)}\n`)
}

/** Keeps standard output for our own lines: some libraries print what strangers' mail makes them print. */
export function divertConsole(write: (...said: unknown[]) => void): void {
  Object.assign(console, { log: write, info: write, debug: write, dir: write })
}

/** One result, as JSON for a script or in words for a person. A refusal goes to `refuse`. */
export function report<T>(
  asJson: boolean | undefined,
  result: T | Refusal,
  inWords: (result: T) => string,
): ExitCode {
  if (result instanceof Refusal) return refuse(asJson, result)
  print(asJson ? JSON.stringify(result) : inWords(result))
  return EXIT.ok
}

/**
 * A "no" in place of a result. It never goes to standard output in words, which may be a file by now.
 * Scripts find the reason both at the top and, as in the API, under `error`. `mistakes` are the reasons that mean wrong usage.
 */
export function refuse(
  asJson: boolean | undefined,
  refusal: Refusal,
  mistakes: readonly Reason[] = ['malformed'],
): ExitCode {
  if (asJson) print(JSON.stringify({ ...refusal, error: refusal }))
  note(`poebond: ${refusal.detail}.`)
  return isTemporary(refusal.reason) || mistakes.includes(refusal.reason) ? EXIT.fault : EXIT.no
}

/** Rows of text with their cells lined up. */
export function columns(rows: readonly (readonly string[])[]): string {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? []
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n')
}
