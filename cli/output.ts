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

/** One result, as JSON for a script or in words for a person. */
export function report<T>(asJson: boolean | undefined, result: T, inWords: (result: T) => string): void {
  print(asJson ? JSON.stringify(result) : inWords(result))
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
