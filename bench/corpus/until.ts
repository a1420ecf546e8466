import { setTimeout as sleep } from 'node:timers/promises'

const PATIENCE_MS = 120_000

export async function until(what: string, isSo: () => boolean | Promise<boolean>): Promise<void> {
  const end = performance.now() + PATIENCE_MS
  while (!(await isSo())) {
    if (performance.now() > end) throw new Error(`gave up waiting until ${what}`)
    await sleep(100)
  }
}
