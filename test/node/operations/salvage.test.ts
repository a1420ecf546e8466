import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import {
  chownSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { HOUR } from '../../../base/time.ts'
import { Folder } from '../../../node/folder.ts'
import { addsUp } from '../../../node/mail/spool/contents.ts'
import { checkBackup } from '../../../node/operations/backup/file.ts'
import { restore } from '../../../node/operations/backup/restore.ts'
import { openLevelStore } from '../../../node/store/level.ts'
import { table } from '../../../node/store/store.ts'
import { extract } from '../../format/archives.ts'
import { MAIN, poebond, scratchFolder } from '../../support/cli.ts'
import { needPrograms, needRoot } from '../../support/needs.ts'
import { sharedPostgres } from '../../support/postgres.ts'
import { nodeIn } from '../../support/testnet.ts'
import { note, startIsps } from '../mail/support.ts'
import { moveTo } from './hosts/support.ts'
import { run } from './support.ts'

/** Counts down the renames that may still succeed. */
const crash = vi.hoisted(() => ({ after: Infinity }))
vi.mock('node:fs/promises', async (original) => {
  const real = await original()
  const rename = (...paths) =>
    crash.after-- > 0 ? real.rename(...paths) : Promise.reject(new Error('crash'))
  return { ...real, rename }
})

const postgres = sharedPostgres()
const STRICT = { policy: { level: 'strict' } }
const LARGE = `${randomBytes(450_000).toString('base64').replace(/.{76}/g, '$&\r\n')}\r\n`
const ALL = { saved: 2, lost: 0, finished: 2, repeated: 0 }

const nameOf = (address) => address.split('@')[0]
const hold = (isp, name, more) => isp.pass(note({ from: `${name}@out.test`, to: [isp.user], ...more }))
const heldAt = async (isp) =>
  (await isp.copies())
    .filter(({ recipient }) => recipient === isp.user)
    .map(({ sender }) => nameOf(sender))
    .sort()
const settle = async (isp, name, how) => {
  const { id } = (await isp.copies()).find(({ sender }) => sender === `${name}@out.test`)
  await isp.call(`/v1/spool/${id}/${how}`, { method: 'POST' })
  await isp.handedBack()
}
const inboxOf = async (isp) =>
  (await isp.handedBack())
    .filter(({ to }) => to[0] === isp.user)
    .map(({ text }) => /^From: (\w+)/m.exec(text)[1])
    .sort()
const entriesAt = async (isp) =>
  (await isp.node.trust.lists.entriesOf(isp.user)).map(
    ({ sender, standing }) => `${nameOf(sender)} ${standing}`,
  )

async function backUp(isp) {
  const file = join(scratchFolder(), 'backup')
  await isp.handedBack()
  expect(await run('backup', file, '--dir', isp.dir)).toMatchObject({ code: 0 })
  return file
}

/** A stopped node. Since its backup, one held message was released, one dropped, and two more have come. */
async function afterBackup(url) {
  const { b, time } = await startIsps({ b: STRICT })
  if (url) await (await moveTo(b, url)).start()
  time.now -= HOUR
  for (const name of ['released', 'dropped', 'waiting']) await hold(b, name)
  await b.trust('former@out.test')
  await b.addBonds(1, '+pool')
  const file = await backUp(b)
  time.now += HOUR
  await settle(b, 'released', 'release')
  await settle(b, 'dropped', 'drop')
  await hold(b, 'late')
  await hold(b, 'large', { body: LARGE })
  await b.trust('pest@out.test', 'blocked')
  await b.node.trust.set({ recipient: b.user, sender: 'former@out.test' }, undefined)
  await b.call('/v1/protection', { json: { owner: 'ann@b.test', level: 'watch' } })
  await b.addBonds(2)
  await b.addBonds(2, '+pool')
  await b.handedBack()
  await b.stop()
  const restored = (...flags) => run('restore', file, '--dir', b.dir, ...flags)
  return { b, time, file, restored, store: join(b.dir, 'store') }
}

/** Releases all that is held, after which the spool must be empty to the last byte. */
async function releaseAll(isp) {
  for (const name of await heldAt(isp)) await settle(isp, name, 'release')
  expect(await isp.call('/v1/spool')).toMatchObject({ copies: [], bytes: 0 })
  expect(await addsUp(isp.node.context.store, 0)).toBe(true)
  return inboxOf(isp)
}

describe.for(['LevelDB', 'PostgreSQL'])('on %s', (engine) => {
  const urlFor = async (context) => engine === 'PostgreSQL' && (await postgres(context)).newDatabase()

  test('a restore keeps later mail and choices, delivers nothing twice, and says so first', async (context) => {
    const { b, file, restored } = await afterBackup(await urlFor(context))
    const before = readdirSync(b.dir)
    const cost = {
      oldStore: 'whole',
      mail: ALL,
      choices: { saved: 3, lost: 0 },
      bondsLost: { pool: 3, users: 2 },
    }
    const { takenAt, ...dry } = await restored('--dry-run')
    expect(dry).toMatchObject({ code: 0, dryRun: true, setAside: null, ...cost })
    const { stdout } = await poebond(['restore', file, '--dir', b.dir, '--dry-run'])
    for (const part of [takenAt, 'after the backup: 2 kept, 0 lost.', '2 left out', 'erased'])
      expect(stdout).toContain(part)
    expect(readdirSync(b.dir)).toEqual(before)
    expect((await (await b.start()).node.status()).suspended).toBeNull()
    await b.stop()

    expect(await restored()).toMatchObject({ code: 0, ...cost, stderr: expect.stringContaining('2 kept') })
    // A second restore finds the same, in the store that the first has left.
    expect(await restored()).toMatchObject({ mail: ALL, choices: cost.choices })
    await b.start()
    expect((await b.node.status()).suspended).toContain('restored from a backup')
    expect(await b.balance()).toMatchObject({ free: 0, inUse: 0 })
    expect(await entriesAt(b)).toEqual(['pest blocked'])
    expect(await b.call('/v1/protection')).toMatchObject({ levels: [{ level: 'watch' }] })
    expect((await b.call(`/v1/spool?recipient=${b.user}`)).copies).toHaveLength(3)
    expect(await releaseAll(b)).toEqual(['large', 'late', 'released', 'waiting'])
    expect(b.sink.received.some(({ text }) => text.endsWith(LARGE))).toBe(true)
  })

  test('--backup-only brings back dropped mail and removed trust', async (context) => {
    const { b, restored } = await afterBackup(await urlFor(context))
    expect(await restored('--backup-only')).toMatchObject({
      mail: { saved: 0, lost: 2, finished: 0, repeated: 2 },
      choices: { saved: 0, lost: 3 },
    })
    expect(await heldAt(await b.start())).toEqual(['dropped', 'released', 'waiting'])
    expect(await entriesAt(b)).toEqual(['former listed'])
  })

  test('a message that has lost a piece is counted as lost, and the others are kept', async (context) => {
    const { b, restored } = await afterBackup(await urlFor(context))
    const { store } = (await b.start()).node.context
    const [key] = (await store.range(table('spool-piece'), { limit: 99 })).find(([one]) => one.endsWith('1'))
    await store.transact(undefined, async (transaction) => transaction.delete(table('spool-piece'), key))
    await b.stop()
    expect(await restored()).toMatchObject({ mail: { ...ALL, saved: 1, lost: 1 } })
    expect(await releaseAll(await b.start())).toEqual(['late', 'released', 'waiting'])
  })

  test('a copy that damage has removed is not taken for delivered', async (context) => {
    const { b, restored } = await afterBackup(await urlFor(context))
    const { id } = (await (await b.start()).copies()).find(({ sender }) => sender === 'waiting@out.test')
    await b.node.context.store.transact(undefined, async (one) => one.put(table('spool-copy'), id, 'noise'))
    await b.stop()
    expect(await restored()).toMatchObject({
      oldStore: 'damaged',
      mail: { saved: 2, finished: 1, repeated: 2 },
    })
    expect(await heldAt(await b.start())).toEqual(['dropped', 'large', 'late', 'waiting'])
    expect(await entriesAt(b)).toEqual(['former listed', 'pest blocked'])
  })

  test("another ISP's store gives nothing", async (context) => {
    const url = await urlFor(context)
    const { a, b } = await startIsps({ a: STRICT, b: STRICT })
    if (url) await (await moveTo(a, url)).start()
    await hold(b, 'ours')
    const file = await backUp(b)
    await hold(a, 'theirs')
    await a.trust('friend@out.test')
    for (const isp of [a, b]) await isp.stop()
    rmSync(join(b.dir, 'store'), { recursive: true })
    if (url) b.configure({ store: { url } })
    else cpSync(join(a.dir, 'store'), join(b.dir, 'store'), { recursive: true })
    expect(await run('restore', file, '--dir', b.dir)).toMatchObject({
      oldStore: 'foreign',
      mail: { repeated: 1 },
    })
    expect(await (await b.start()).copies()).toMatchObject([{ sender: 'ours@out.test' }])
    expect(await b.node.trust.lists.entriesOf(a.user)).toEqual([])
  })
})

test('freezes and the history since the backup are kept, unless the restore says otherwise', async () => {
  const { b, file } = await afterBackup()
  const restored = (...flags) => poebond(['restore', file, '--dir', b.dir, ...flags])
  await (await b.start()).call('/v1/users/freeze', { json: { address: b.user } })
  await b.stop()
  expect((await restored('--dry-run', '--backup-only')).stdout).toContain('Freeze it again')
  expect((await restored()).stderr).not.toContain('Freeze it again')
  await b.start()
  const { messages } = await b.call('/v1/messages?from=out.test')
  expect(messages.map(({ fate }) => fate)).toEqual(['held', 'held', 'held', 'dropped', 'delivered'])
  expect((await b.send({ to: ['far@far.test'] })).refusal).toMatch(/^451 .*frozen/)
})

test('mail that was released, but that the mail server had not taken, is delivered after the restore', async () => {
  const { b, restored } = await afterBackup()
  await b.start()
  b.sink.refusal = { responseCode: 451 }
  await settle(b, 'waiting', 'release')
  await b.stop()
  b.sink.refusal = undefined
  await restored()
  await (await b.start()).after(0)
  expect(await inboxOf(b)).toEqual(['released', 'waiting'])
})

test.for([
  ['CURRENT is damaged', (store) => writeFileSync(join(store, 'CURRENT'), 'damaged')],
  ['CURRENT is missing', (store) => rmSync(join(store, 'CURRENT'))],
])('a store that does not open is read through a repaired copy, if %s', async ([, damage]) => {
  const { b, store, restored } = await afterBackup()
  await (await openLevelStore(store)).close()
  damage(store)
  const tablesIn = (path) => readdirSync(path).filter((name) => name.endsWith('.ldb'))
  const tables = tablesIn(store)
  const { setAside, ...result } = await restored()
  expect(result).toMatchObject({ oldStore: 'damaged', mail: { saved: 2, finished: 1, repeated: 1 } })
  expect(tablesIn(setAside)).toEqual(tables)
  expect(existsSync(`${store}.repaired`)).toBe(false)
  expect(await releaseAll(await b.start())).toEqual(['dropped', 'large', 'late', 'released', 'waiting'])
})

test.for(['.log', '.ldb'])('noise anywhere in a %s file loses no mail of the backup', async (ending) => {
  const { b, time, file, store } = await afterBackup()
  if (ending === '.ldb') await (await openLevelStore(store)).close()
  const sizeOf = (one) => statSync(join(store, one)).size
  const [name] = readdirSync(store)
    .filter((one) => one.endsWith(ending))
    .sort((x, y) => sizeOf(y) - sizeOf(x))
  const states = new Set()
  for (const part of [0, 0.005, 0.01, 0.02, 0.5, 0.97, 0.98, 0.99, 0.995, 0.9999]) {
    const dir = join(scratchFolder(), 'node')
    cpSync(b.dir, dir, { recursive: true })
    const bytes = readFileSync(join(store, name))
    const at = Math.floor(bytes.length * part)
    writeFileSync(join(dir, 'store', name), bytes.fill(0xff, at, Math.min(bytes.length, at + 2000)))
    states.add((await restore(file, must(await checkBackup(file)), new Folder(dir), time.now)).oldStore)
    const node = await (await nodeIn(dir, b)).start()
    const { copies } = await node.call('/v1/spool')
    expect(
      copies.map(({ sender }) => sender),
      `at ${part}`,
    ).toContain('waiting@out.test')
    await node.stop()
  }
  expect(states).toContain('damaged')
})

test('an older copy of the store takes nothing away from the backup, and brings back nothing delivered', async () => {
  const { b, time } = await startIsps({ b: STRICT })
  const [store, older] = [join(b.dir, 'store'), join(scratchFolder(), 'older')]
  time.now -= HOUR
  await hold(b, 'released')
  await b.trust('former@out.test')
  await b.handedBack()
  await b.stop()
  cpSync(store, older, { recursive: true })
  time.now += HOUR
  await settle(await b.start(), 'released', 'release')
  await hold(b, 'waiting')
  await b.trust('former@out.test', 'blocked')
  const file = await backUp(b)
  await b.stop()
  rmSync(store, { recursive: true })
  cpSync(older, store, { recursive: true })
  expect(await run('restore', file, '--dir', b.dir)).toMatchObject({ oldStore: 'diverged' })
  expect([await heldAt(await b.start()), await entriesAt(b)]).toEqual([['waiting'], ['former blocked']])
})

test('with the store lost, a restore says what may come twice, and keeps what an empty store has held since', async () => {
  const { b, file, store, restored } = await afterBackup()
  rmSync(store, { recursive: true })
  const { stdout } = await poebond(['restore', file, '--dir', `${b.dir}/new/node`, '--dry-run'])
  expect(stdout).toMatch(/after the backup: all lost\.\n.* 3 may be delivered a second time/)
  expect(existsSync(`${b.dir}/new`)).toBe(false)
  await hold(await b.start(), 'meanwhile')
  await b.handedBack()
  await b.stop()
  expect(await restored()).toMatchObject({ oldStore: 'separate', mail: { saved: 1, repeated: 3 } })
  expect(await heldAt(await b.start())).toEqual(['dropped', 'meanwhile', 'released', 'waiting'])
})

test.for([0, 1, 2])(
  'a restore that stops after %i renames loses nothing when it is run again',
  async (count) => {
    const { b, time, file, restored } = await afterBackup()
    const contents = must(await checkBackup(file))
    onTestFinished(() => {
      crash.after = Infinity
    })
    crash.after = count
    await expect(restore(file, contents, new Folder(b.dir), time.now)).rejects.toThrow('crash')
    crash.after = Infinity
    expect(await restored('--dry-run')).toMatchObject({ mail: ALL })
    if (count === 2) await expect(b.start()).rejects.toThrow('was interrupted')
    expect(await restored()).toMatchObject({ mail: ALL })
    expect(await releaseAll(await b.start())).toEqual(['large', 'late', 'released', 'waiting'])
  },
)

test.for(['v1', 'v1-pool'])('a store and a backup of version 0.1.0 are understood: %s', async (name) => {
  const { root, facts } = extract(name)
  const [file, dir] = [join(root, 'backup'), join(root, 'b.test')]
  const contents = must(await checkBackup(file))
  const restored = (options) => restore(file, contents, new Folder(dir), facts.now, options)
  expect(await restored({ approve: async () => false })).toMatchObject({
    oldStore: 'whole',
    mail: { repeated: 0 },
  })

  // The upgraded node drops its held mail. Then the store of format 1 gives that mail to a backup that lacks it.
  const old = join(root, 'old')
  cpSync(join(dir, 'store'), old, { recursive: true })
  const b = (await nodeIn(dir, { domain: 'b.test', clock: () => facts.now })).configure({
    directory: { dns: false },
  })
  const { copies } = await (await b.start()).call('/v1/spool')
  expect(copies.length).toBeGreaterThan(0)
  const shown = await b.call(`/v1/spool/${copies[0].id}`)
  for (const { id } of copies) await b.call(`/v1/spool/${id}/drop`, { method: 'POST' })
  await b.stop()
  expect(await restored()).toMatchObject({ oldStore: 'whole', mail: { finished: copies.length } })
  rmSync(join(dir, 'store'), { recursive: true })
  const later = join(root, 'later')
  await run('backup', later, '--dir', (await b.start()).dir)
  await b.stop()
  rmSync(join(dir, 'store'), { recursive: true })
  renameSync(old, join(dir, 'store'))
  const result = await restore(later, must(await checkBackup(later)), new Folder(dir), facts.now)
  expect(result).toMatchObject({ oldStore: 'separate', mail: { saved: copies.length } })
  expect(await (await b.start()).call(`/v1/spool/${copies[0].id}`)).toEqual(shown)
})

test('at a terminal it asks, and only a yes restores', async (context) => {
  needPrograms(context, 'script')
  const { b, file } = await afterBackup()
  async function answer(typed) {
    const command = `${process.execPath} ${MAIN} restore ${file} --dir ${b.dir}`
    const terminal = spawn('script', ['--quiet', '--return', '--command', command, '/dev/null'])
    onTestFinished(() => terminal.kill())
    let shown = ''
    terminal.stdout.on('data', (chunk) => {
      shown += chunk
    })
    await expect.poll(() => shown).toMatch(/2 kept.*Restore\? /s)
    terminal.stdin.write(typed)
    const [code] = await once(terminal, 'close')
    return [code, readdirSync(b.dir).filter((name) => name.startsWith('store')).length]
  }
  for (const typed of ['\r', '\x03', '\x04']) expect(await answer(typed)).toEqual([1, 1])
  expect(await answer('y\r')).toEqual([0, 2])
})

test("a dry run by root leaves the store its owner's", async (context) => {
  needRoot(context)
  const { b, store, restored } = await afterBackup()
  chownSync(b.dir, 4321, 4321)
  await restored('--dry-run')
  expect(new Set(readdirSync(store).map((name) => statSync(join(store, name)).uid))).toEqual(new Set([4321]))
})
