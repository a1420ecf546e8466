import { Presets, SingleBar } from 'cli-progress'

/** Work that is over sooner shows no bar at all. */
const QUIET_MS = 1000
/** How often a log or a pipe is given a line. */
const LINE_MS = 5000

/**
 * Runs `work` with its progress on standard error: a bar on a terminal, and a line every few seconds elsewhere.
 * `text` takes cli-progress's placeholders. `work` reports a share from 0 to 1, or else how much of `count` is
 * done. A count is worth keeping, so it shows at once and stays.
 */
export async function withProgress<T>(
  text: string,
  work: (progress: (done: number, figures?: object) => void) => Promise<T>,
  count?: number,
): Promise<T> {
  const { isTTY } = process.stderr
  const options = {
    format: isTTY ? text : text.replace('{bar} ', ''),
    clearOnComplete: !count,
    etaBuffer: 200,
    linewrap: true,
    noTTYOutput: true,
    notTTYSchedule: LINE_MS,
  }
  const bar = new SingleBar(options, Presets.shades_classic)
  let done = 0
  let shown: object | undefined
  if (count) bar.start(count, done)
  const timer = count ? undefined : setTimeout(() => bar.start(1, done, shown), isTTY ? QUIET_MS : LINE_MS)
  try {
    return await work((amount, figures) => {
      done = amount
      shown = figures
      bar.update(amount, figures)
    })
  } finally {
    clearTimeout(timer)
    bar.stop()
  }
}
