import { randomBytes } from 'node:crypto'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { DAY, systemClock } from '../../base/time.ts'
import { type Change, Register } from '../../node/schemes/tickets/register.ts'
import { openLevelStore } from '../../node/store/level.ts'

const BATCH = 10_000
const ACCOUNTS = Array.from({ length: 100 }, () => randomBytes(16).toString('hex'))

/**
 * Bytes on disk for each of this many tickets: on the day of their cancels, and once retries are over. Each is
 * left, cancelled or refunded at random, so that LevelDB's compression has little to gain.
 */
export async function bytesPerTicket(
  path: string,
  count: number,
): Promise<{ fresh: number; settled: number }> {
  const now = systemClock()
  const store = await openLevelStore(path)
  const register = new Register({ store, clock: () => now })
  for (let first = 0; first < count; first += BATCH) {
    const changes = [...randomBytes(BATCH)].flatMap((luck, index): Change[] => {
      const account = ACCOUNTS[index % ACCOUNTS.length] as string
      const ticket = { issuer: 'bench.test', serial: first + index, expires: now + 90 * DAY, account }
      return luck % 3 === 0 ? [] : [{ ticket, canceller: 'bench', refund: luck % 3 === 2 }]
    })
    if ((await register.apply(changes)).some(Boolean)) throw new Error('a cancel was refused')
  }
  await store.close()
  const fresh = (await compactedSize(path)) / count

  const reopened = await openLevelStore(path)
  await reopened.sweep(now + 2 * DAY)
  await reopened.close()
  return { fresh, settled: (await compactedSize(path)) / count }
}

async function compactedSize(path: string): Promise<number> {
  const db = new ClassicLevel(path)
  await db.open()
  await db.compactRange('', '\x7f')
  await db.close()
  return readdirSync(path)
    .filter((name) => /\.(?:ldb|log)$/.test(name))
    .reduce((sum, name) => sum + statSync(join(path, name)).size, 0)
}
