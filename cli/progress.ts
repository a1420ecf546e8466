import { Presets, SingleBar } from 'cli-progress'

/** Work that is over sooner shows no bar at all. */
const QUIET_MS = 1000
/** How often a log or a pipe is given a line. */
const LINE_MS = 5000

/** Runs `work` with a progress bar on standard error. `work` reports a share from 0 to 1. */
export async function withProgress<T>(
  label: string,
  work: (progress: (done: number) => void) => Promise<T>,
): Promise<T> {
  const { isTTY } = process.stderr
  const format = `${label} ${isTTY ? '{bar} ' : ''}{percentage}%`
  const options = {
    format,
    clearOnComplete: true,
    linewrap: true,
    noTTYOutput: true,
    notTTYSchedule: LINE_MS,
  }
  const bar = new SingleBar(options, Presets.shades_classic)
  let done = 0
  const timer = setTimeout(() => bar.start(1, done), isTTY ? QUIET_MS : LINE_MS)
  try {
    return await work((share) => {
      done = share
      bar.update(share)
    })
  } finally {
    clearTimeout(timer)
    bar.stop()
  }
}
