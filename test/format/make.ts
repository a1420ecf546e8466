import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect } from 'vitest'
import { must } from '../../base/refusal.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import { adminApi } from '../../cli/api.ts'
import { answerTo } from '../../cli/commands/demo/isps.ts'
import { Folder } from '../../node/folder.ts'
import { writeBackup } from '../../node/operations/backup/file.ts'
import { note, startIsps } from '../node/mail/support.ts'
import { doublePledge } from '../node/operations/support.ts'
import { customerOf } from '../node/schemes/tickets/support.ts'

const ROUTES = [
  '/v1/wallet?address=user@b.test',
  '/v1/revocations',
  '/v1/convictions',
  '/v1/trust?recipient=user@b.test',
  '/v1/spool',
  '/v1/explain?id=held@x.test',
  '/v1/streams/account?account=user',
  '/v1/pennies/balance?address=user@b.test',
  '/v1/tickets/balance?owner=user@b.test',
]

/** Gives b.test something of every kind to remember, and packs its folder, a backup and what it answered. */
export async function makeArchive(archive) {
  const settings = { policy: { none: 'hold' }, streams: { mode: 'enforce' }, log: { level: 'error' } }
  const { a, b, rogue, time } = await startIsps(
    { a: {}, b: settings, rogue: {} },
    { pennies: true, captchas: 2 },
  )
  const carry = async (from, to, login = 'user', reader = 'user') => {
    const envelope = { from: `${login}@${from.domain}`, to: [`${reader}@${to.domain}`] }
    const message = { ...envelope, fields: (await from.send({ ...envelope, login })).fields }
    expect((await to.pass(message)).results.join()).toContain('x-poebond=pass')
    return message
  }
  await a.addBonds(2)
  const [stamp] = await b.addBonds(3)
  const [unsettled, revoked] = [await carry(a, b), await carry(a, b)]
  await b.say('spam', revoked)
  await carry(a, b)
  await carry(b, a)
  await a.say('spam', await carry(b, a))
  await expect.poll(() => b.balance()).toMatchObject({ free: 1, inUse: 1, revoked: 1 })
  await doublePledge(rogue, b)

  await b.stop()
  await b.configure({ toll: { share: 1 } }).start()
  await a.addBonds(1, 'stranger@a.test')
  await carry(a, b, 'stranger', 'quiet')
  await b.addBonds(2, POOL)
  await carry(b, a, 'pooled', 'content')
  await a.say('spam', await carry(b, a, 'pooled', 'cross'), 'to=cross@a.test')
  const pool = { free: 0, inUse: 1, revoked: 1 }
  await expect.poll(() => b.node.ledger.pool.balance()).toMatchObject(pool)

  await b.trust('friend@out.test')
  await b.pass(note({ id: 'held', body: 'Kept through the years.\r\n' }))
  // A notice that was still in the spool would leave it as soon as the archive is opened.
  await expect.poll(b.handedBack).toHaveLength(1)
  await expect.poll(b.copies).toMatchObject([{ state: 'held' }])
  await b.call('/v1/tickets/grant', { json: { owner: b.user, count: 7 } })
  const { client, tickets } = await customerOf(b, 2)
  const receipt = must(await client.cancel(tickets[0]))
  const challenge = await b.call('/v1/captchas/next', { method: 'POST' })

  const answers = {}
  for (const route of ROUTES) {
    answers[route] = await b.call(route)
    expect(answers[route].status, route).toBe(200)
  }
  const facts = {
    now: time.now,
    key: b.key,
    answers,
    pool,
    stamp,
    unsettled,
    revoked,
    account: client.account,
    tickets,
    receipt,
    captcha: { id: challenge.id, for: b.user, answer: await answerTo(b, challenge.serial) },
    link: new URL((await b.call('/v1/links', { json: { address: b.user } })).link).pathname,
  }
  const [root, api] = [dirname(b.dir), await adminApi(b.dir)]
  writeFileSync(join(root, 'facts.json'), JSON.stringify(facts, null, 2))
  await writeBackup(join(root, 'backup'), new Folder(b.dir), () => api.download('GET /v1/snapshot'))
  await b.stop()
  const anonymous = ['--owner=0', '--group=0', '--numeric-owner', '--exclude=LOG*']
  execFileSync('tar', ['czf', archive, ...anonymous, '-C', root, 'b.test', 'backup', 'facts.json'])
}
