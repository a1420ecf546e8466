import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { must } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import { configure } from '../../bench/process.ts'
import { tollDue } from '../../bonds/toll.ts'
import { windowFrom } from '../../bonds/window.ts'
import { Folder } from '../../node/folder.ts'
import { checkBackup } from '../../node/operations/backup/file.ts'
import { restore } from '../../node/operations/backup/restore.ts'
import { moveStore } from '../../node/operations/move.ts'
import { FORMAT_VERSION } from '../../node/store/format.ts'
import { about } from '../../node/store/rows.ts'
import { table } from '../../node/store/store.ts'
import { TicketClient } from '../../tickets/index.ts'
import { attend, note } from '../node/mail/support.ts'
import { reasonOf, urlOf } from '../node/schemes/tickets/support.ts'
import { startDns } from '../support/dns.ts'
import { sharedPostgres } from '../support/postgres.ts'
import { nodeIn } from '../support/testnet.ts'
import { ARCHIVES, archiveOf, extract } from './archives.ts'
import { makeArchive } from './make.ts'

const postgres = sharedPostgres()

test('this release’s format has an archive; if it had none, commit the one that this test made', async () => {
  const existed = existsSync(archiveOf(`v${FORMAT_VERSION}`))
  if (!existed) await makeArchive(archiveOf(`v${FORMAT_VERSION}`))
  expect(existed).toBe(true)
})

describe.each(ARCHIVES)('%s', (name) => {
  /** The node, at the instant when it was packed and with nobody to dial. */
  async function unpack() {
    const { root, facts } = extract(name)
    // The ticket client reads the system's clock.
    vi.useFakeTimers({ toFake: ['Date'], now: facts.now * 1000, shouldAdvanceTime: true })
    onTestFinished(() => void vi.useRealTimers())
    const [dir, time] = [join(root, 'b.test'), { now: facts.now }]
    async function open(changed = {}) {
      const b = await nodeIn(dir, { domain: 'b.test', key: facts.key, clock: () => time.now })
      const { directory } = await new Folder(dir).config()
      const known = [...directory.static].map(([domain, { keys }]) => [domain, { keys, addresses: [] }])
      b.configure({ directory: { static: Object.fromEntries(known) }, tickets: { issuers: {} } })
      await attend(b, { public: { url: urlOf(b) } }, await startDns([]), time)
      for (const [route, answer] of Object.entries({ ...facts.answers, ...changed }))
        expect(await b.call(route), route).toMatchObject(answer)
      expect(await b.node.context.store.get(about, 'format')).toBe(FORMAT_VERSION)
      expect(await b.node.context.store.range(table('bond-queue'), { limit: 1 })).toEqual([])
      return b
    }
    return { ...facts, root, dir, time, open }
  }

  test.for(['LevelDB', 'PostgreSQL'])(
    'a folder opens whole on %s, and its node goes on where it stopped',
    async (kind, context) => {
      const url = kind === 'PostgreSQL' && (await (await postgres(context)).newDatabase())
      const { open, dir, now, stamp, unsettled, revoked, account, tickets, receipt, captcha, link } =
        await unpack()
      if (url) {
        configure(dir, { store: { url } })
        await moveStore(new Folder(dir), now)
      }
      const b = await open()
      expect(await b.node.status()).toMatchObject({ suspended: null, convicted: [{ domain: 'rogue.test' }] })
      expect(await b.node.deposits.take(stamp)).toMatchObject({ added: false })
      expect((await b.pass(revoked)).results.join()).toContain('reason=revoked')
      expect(await b.say('ok', unsettled)).toMatchObject({ results: [{ postage: 'bond' }] })
      await b.send({ to: ['user@a.test'], id: 'on a stream that has ended' })
      await b.hasLogged({ message: 'streams refused a message' })
      await b.pass(note({ from: b.user, to: ['user@a.test'], id: 'with no login' }), '127.0.0.1')
      expect(await b.balance()).toMatchObject({ free: 0, inUse: 2, revoked: 1 })

      const client = new TicketClient(urlOf(b), account)
      expect((await client.cancelAll(tickets.map((ticket) => ({ ticket })))).map(reasonOf)).toEqual([
        'spent',
        'ok',
      ])
      expect([reasonOf(await client.refund(receipt)), await client.balance()]).toEqual(['ok', 1])
      expect(await b.call('/v1/captchas/solve', { json: captcha })).toMatchObject({ owner: b.user })
      expect(await (await fetch(`${urlOf(b)}${link}/v1/account`)).json()).toMatchObject({ address: b.user })

      expect(await b.pay()).toMatchObject({ accepted: true })
      expect((await b.handedBack()).map(({ text }) => text).join()).toContain('Kept through the years.')
    },
  )

  if (name !== 'v1')
    test('a drawn toll is taken when it is due, and of the pool only the surrendered bond is gone', async () => {
      const { open, pool, time } = await unpack()
      const b = await open()
      expect(await b.node.ledger.pool.balance()).toMatchObject(pool)
      await b.stop()
      time.now = tollDue(windowFrom(time.now)) + 60
      await b.start()
      await expect.poll(() => b.call('/v1/toll')).toMatchObject({ taken: 1 })
      time.now += 7 * DAY
      expect(await b.node.ledger.pool.balance()).toMatchObject({ free: 1, inUse: 0, revoked: 1 })
    })

  test('a backup restores', async () => {
    const { root, dir, now, open } = await unpack()
    rmSync(dir, { recursive: true })
    const file = join(root, 'backup')
    await restore(file, must(await checkBackup(file)), new Folder(dir), now)
    const b = await open({ '/v1/wallet?address=user@b.test': { free: 0, inUse: 2, revoked: 1 } })
    expect((await b.node.status()).suspended).toContain('backup')
  })
})
