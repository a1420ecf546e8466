import { chownSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { must, Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { adminApi } from '../../../cli/api.ts'
import { write } from '../../../cli/commands/demo/isps.ts'
import { raiseAlarm } from '../../../node/bonds/wallet/suspension.ts'
import { Folder } from '../../../node/folder.ts'
import { checkBackup, writeBackup } from '../../../node/operations/backup/file.ts'
import { FIRST_LINE, frame } from '../../../node/operations/backup/format.ts'
import { restore } from '../../../node/operations/backup/restore.ts'
import { scratchFolder } from '../../support/cli.ts'
import { needRoot } from '../../support/needs.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'
import { movableClock, run } from './support.ts'

async function backUp(isp, file = join(scratchFolder(), 'backup')) {
  const api = await adminApi(isp.dir)
  await writeBackup(file, new Folder(isp.dir), () => api.download('GET /v1/snapshot'))
  return file
}

async function restoreTo(dir, file, now = movableClock()()) {
  return restore(file, must(await checkBackup(file)), new Folder(dir), now)
}

test('a bond pledged after the backup is not pledged again until that pledge is over', async () => {
  const clock = movableClock()
  const [a, b] = await startNodes(['a.test', 'b.test'], { clock })
  const file = join(scratchFolder(), 'a.backup')
  await a.addBonds(1)
  expect(await run('backup', file, '--dir', a.dir)).toMatchObject({
    code: 0,
    key: a.key,
    storeFormat: 2,
    tables: { holding: 1 },
  })
  expect(statSync(file).mode & 0o777).toBe(0o600)
  const [late] = await a.addBonds(1)
  for (const subject of ['One', 'Two']) await b.node.postage.check(await write(a, b, subject))
  expect(await run('restore', file, '--dir', a.dir)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('already running'),
  })
  await a.stop()

  a.dir = join(scratchFolder(), 'new')
  const { code, resumesAt } = await run('restore', file, '--dir', a.dir)
  expect(code).toBe(0)
  expect(statSync(join(a.dir, 'isp.key')).mode & 0o777).toBe(0o600)
  await a.start()
  must(await a.node.deposits.take(late))
  await expect.poll(() => a.logged.filter(({ message }) => message === 'sighting').length).toBeGreaterThan(1)
  expect(await a.balance()).toMatchObject({ free: 0, inUse: 2 })
  expect((await write(a, b, 'Early')).unpaid).toMatchObject({
    reason: 'suspended',
    detail: expect.stringContaining(resumesAt),
  })

  clock.ahead = Date.parse(resumesAt) / 1000 - clock()
  for (const subject of ['Three', 'Four'])
    expect(await b.node.postage.check(await write(a, b, subject))).toMatchObject([{ result: 'pass' }])
  expect(await b.convicted()).toEqual([])
})

test('a restored node hears again of what it forgot, and its peers read its journal afresh', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  await a.addBonds(2)
  const spam = async (subject) => b.node.postage.settle(await write(a, b, subject), 'forfeit')
  await spam('One')
  await expect.poll(() => a.balance()).toMatchObject({ revoked: 1 })
  const file = await backUp(a)
  const { ids, cursor } = await a.node.ledger.journal.list('', 1)
  await spam('Two')
  await expect.poll(() => a.balance()).toMatchObject({ revoked: 2 })
  await a.stop()

  a.configure({ log: { level: 'debug' } })
  const { kept, setAside } = await restoreTo(a.dir, file)
  expect(kept).toEqual(['poebond.toml'])
  expect(readdirSync(setAside)).toContain('CURRENT')
  await a.start()
  expect(a.node.config.log.level).toBe('debug')
  expect((await a.node.ledger.journal.list(cursor, 1)).ids).toEqual(ids)
  await expect.poll(() => a.balance()).toMatchObject({ revoked: 2 })
})

test('a restore gives up the pool, which the usual command fills again', async () => {
  const [a] = await startNodes(['a.test'])
  const [old] = await a.addBonds(1, '+pool')
  const file = await backUp(a)
  await a.stop()
  await restoreTo(a.dir, file)
  await a.start()
  expect(await a.node.deposits.take(old)).toMatchObject({ reason: 'wrong-resource' })
  expect(await run('wallet', 'mint', '+pool', '--count', '2', '--dir', a.dir)).toMatchObject({ code: 0 })
  expect(await a.node.ledger.pool.balance()).toMatchObject({ inUse: 2, revoked: 1 })
})

test('a backup that is cut, changed or of another version fails its check, and restores nothing', async () => {
  const [a] = await startNodes(['a.test'])
  const file = await backUp(a)
  const good = readFileSync(file)
  const bad = `${file}.bad`
  const check = (bytes) => {
    writeFileSync(bad, bytes)
    return checkBackup(bad)
  }
  const contentOf = (bytes) => gunzipSync(bytes.subarray(FIRST_LINE.length))
  const gzipHeader = FIRST_LINE.length + 10
  for (let at = gzipHeader; at < good.length; at += 37) {
    expect(await check(good.subarray(0, at))).toBeInstanceOf(Refusal)
    const changed = good.map((byte, index) => (index === at ? ~byte : byte))
    // Deflate can spell the same bytes in two ways.
    if (!((await check(changed)) instanceof Refusal)) expect(contentOf(changed)).toEqual(contentOf(good))
  }
  const { files, ...heading } = await checkBackup(file)
  const made = (held, change = {}) => {
    const parts = [
      { kind: 'files', files: held },
      { ...heading, ...change },
      { kind: 'end', records: 0 },
    ]
    return check(
      Buffer.concat([Buffer.from(FIRST_LINE), gzipSync(Buffer.concat(parts.map((part) => frame(part))))]),
    )
  }
  expect(await made([...files])).toMatchObject({ records: 0 })
  expect((await made([...files], { storeFormat: 3 })).detail).toContain('format 3')
  expect((await made([...files], { key: 'ab'.repeat(32) })).reason).toBe('wrong-key')
  expect((await made([...files, ['../other.key', Buffer.from('x')]])).detail).toContain('no file of a node')
  expect((await made([...files].filter(([name]) => name !== 'isp.key'))).detail).toBe('it has no isp.key')
  expect((await check('poebond backup 2\n')).reason).toBe('unknown-version')
  expect((await check('')).detail).toBe('it is not a poebond backup')

  await check(good.subarray(0, -1))
  expect(await run('backup', 'check', bad)).toMatchObject({ code: 1, valid: false })
  expect(await run('backup', 'check', file)).toMatchObject({ code: 0, valid: true, domain: 'a.test' })
  expect(await run('restore', bad, '--dir', `${file}.node`)).toMatchObject({ code: 1 })
  expect(existsSync(`${file}.node`)).toBe(false)
})

test('a backup replaces only an earlier backup, only when it is whole, and no key passes through the API', async () => {
  const [a] = await startNodes(['a.test'])
  const file = await backUp(a)
  await expect(backUp(a, join(a.dir, 'isp.key'))).rejects.toThrow('is not a backup')
  await a.addBonds(1)
  await backUp(a, file)
  const sent = []
  for await (const chunk of await adminApi(a.dir).download('GET /v1/snapshot')) sent.push(chunk)
  const pem = readFileSync(join(a.dir, 'isp.key'))
  expect(gunzipSync(readFileSync(file).subarray(FIRST_LINE.length)).includes(pem)).toBe(true)
  expect(Buffer.concat(sent).includes(pem)).toBe(false)

  async function* cutShort() {
    yield Buffer.concat(sent).subarray(0, -20)
  }
  await expect(writeBackup(file, new Folder(a.dir), async () => cutShort())).rejects.toThrow(
    'no backup was written',
  )
  expect((await checkBackup(file)).tables.get('holding')).toBe(1)
  expect(readdirSync(join(file, '..'))).toEqual(['backup'])
})

test('a restore refuses another ISP’s folder and a slow clock, mends a damaged store, and keeps an alarm', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await a.start()
  await raiseAlarm(a.node.context, 'of a twin', 0)
  const file = await backUp(a)
  await a.stop()
  await expect(restoreTo(b.dir, file)).rejects.toThrow('Restore into an empty folder')
  await expect(restoreTo(a.dir, file, movableClock()() - DAY)).rejects.toThrow('Set the clock first')

  writeFileSync(join(a.dir, 'store/CURRENT'), 'damaged')
  await expect(a.start()).rejects.toThrow('the store failed')
  expect((await restoreTo(a.dir, file)).resumesAt).toBeUndefined()
  await a.start()
  expect((await a.node.status()).suspended).toContain('wallet resume')
})

test('what root restores belongs to the owner of the folder', async (context) => {
  needRoot(context)
  const [a] = await startNodes(['a.test'])
  const dir = join(scratchFolder(), 'node')
  mkdirSync(dir)
  chownSync(dir, 4321, 4321)
  await restoreTo(dir, await backUp(a))
  const owners = readdirSync(dir, { recursive: true }).map((name) => statSync(join(dir, name)).uid)
  expect(new Set(owners)).toEqual(new Set([4321]))
})
