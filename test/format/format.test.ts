import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { must } from '../../base/refusal.ts'
import { Folder } from '../../node/folder.ts'
import { checkBackup } from '../../node/operations/backup/read.ts'
import { restore } from '../../node/operations/backup/restore.ts'
import { FORMAT_VERSION } from '../../node/store/format.ts'
import { TicketClient } from '../../tickets/index.ts'
import { attend, note } from '../node/mail/support.ts'
import { reasonOf, urlOf } from '../node/schemes/tickets/support.ts'
import { scratchFolder } from '../support/cli.ts'
import { startDns } from '../support/dns.ts'
import { nodeIn } from '../support/testnet.ts'
import { makeArchive } from './make.ts'

// The archives stand for what users have stored. If one stops opening, mend the code and never the archive.

const archiveOf = (version) => join(import.meta.dirname, `v${version}.tar.gz`)

test('this release’s format has an archive; if it had none, commit the one that this test made', async () => {
  const existed = existsSync(archiveOf(FORMAT_VERSION))
  if (!existed) await makeArchive(archiveOf(FORMAT_VERSION))
  expect(existed).toBe(true)
})

describe.each(Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1))('format %i', (version) => {
  /** The node, at the instant when it was packed and with nobody to dial. */
  async function unpack() {
    const root = scratchFolder()
    execFileSync('tar', ['xzf', archiveOf(version), '--no-same-owner', '-C', root])
    const facts = JSON.parse(readFileSync(join(root, 'facts.json'), 'utf8'))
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
      return b
    }
    return { ...facts, root, dir, open }
  }

  test('a folder opens whole, and its node goes on where it stopped', async () => {
    const { open, stamp, unsettled, revoked, account, tickets, receipt, captcha, link } = await unpack()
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
