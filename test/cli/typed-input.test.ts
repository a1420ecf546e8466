import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { poebond, scratchFolder } from '../support/cli.ts'
import { startNodes, writeNodes } from '../support/testnet.ts'

const json = async (...args) => JSON.parse((await poebond([...args, '--json'])).stdout)
const refused = (cause) => ({ code: 2, stderr: expect.stringContaining(cause) })

test('a command takes an address as it was pasted, and refuses what is not one', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ streams: { mode: 'log' } }).start()
  const run = (...args) => poebond([...args, '--dir', a.dir])
  await run('wallet', 'mint', 'Ann <ann@a.test>')
  const [list, foreign, blocked, ...wallets] = await Promise.all([
    run('wallet', 'mint', 'x@a.test,y@a.test'),
    run('streams', 'show', 'ann@c.test'),
    json('trust', 'block', '*@c.test', '--for', 'mailto:ann@a.test', '--dir', a.dir),
    ...[' ann@a.test', '<ann@a.test>', 'mailto:ann@a.test'].map((typed) =>
      json('wallet', 'show', typed, '--dir', a.dir),
    ),
  ])
  expect(list).toMatchObject(refused('one address at a time'))
  expect(foreign).toMatchObject(refused('not c.test'))
  expect(blocked).toMatchObject({ sender: '@c.test', recipient: 'ann@a.test' })
  expect(wallets).toMatchObject([{ free: 1 }, { free: 1 }, { free: 1 }])
})

test('flags, --set and scenario files read numbers alike', async () => {
  const file = join(scratchFolder(), 'mine.toml')
  writeFileSync(
    file,
    'scenario = "blast"\ncomplaint_rate = "1 in 64"\nbonds = "2,500"\npartition_hours = "3d"\n',
  )
  const [plain, spelled, fromFile, fromFlags] = await Promise.all([
    json('cost', 'outbound', '--daily', '2500', '--complaint-rate', '0.001', '--lag', '2'),
    json('cost', 'outbound', '--daily', '2,500', '--complaint-rate', '1 in 1,000', '--lag', '48h'),
    poebond(['simulate', file, '--template']),
    poebond([
      'simulate',
      'blast',
      '--template',
      '--complaint-rate',
      '1/64',
      '--bonds',
      '2.5k',
      '--set',
      'partition_hours=72',
    ]),
  ])
  expect(spelled).toEqual(plain)
  expect(fromFile.stdout).toContain('partition_hours = 72')
  expect(fromFile.stdout).toBe(fromFlags.stdout)
})

const NOTE =
  'From: user@a.test\nTo: user@b.test\nSubject: Café\nMessage-ID: <1@a.test>\n\nFrom here on.\n>From there.\n'
const LIST = '<?xml version="1.0" encoding="UTF-8"?>\n<plist version="1.0">\n<dict/>\n</plist>\n'
const mbox = (text) => `From - Mon Mar  2 09:00:00 2026\n${text.replace(/^>*From /gm, '>$&')}\n`
const emlx = (text) => `${`${Buffer.byteLength(text)}`.padEnd(10)}\n${text}${LIST}`
const mail = (action, { dir }, input) => poebond(['mail', action, '--to', 'user@b.test', '--dir', dir], input)

test.each([
  ['mbox', mbox],
  ['mbox on Windows', (text) => Buffer.from(`\ufeff${mbox(text).replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['emlx', emlx],
])('a message saved as %s passes, and is bonded as it was saved', async (_, save) => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  await a.addBonds(1)
  const bonded = (await mail('bond', a, NOTE)).stdout
  const [checked, saved] = await Promise.all([mail('check', b, save(bonded)), mail('bond', a, save(NOTE))])
  expect(checked.stdout).toBe('user@b.test: pass, bond\n')
  expect(saved.bytes).toEqual(Buffer.from(save(bonded)))
})

test('a file that is not one message is refused, with what to do', async () => {
  const [a] = await writeNodes(['a.test'])
  const files = [
    [
      Buffer.concat([Buffer.from('d0cf11e0a1b11ae1', 'hex'), Buffer.alloc(504)]),
      'Outlook .msg file. Save it as .eml',
    ],
    [mbox(NOTE) + mbox(NOTE), 'more than one message'],
    [emlx(`X-Apple-Content-Length: 9\n${NOTE}`), 'Raw Message Source'],
    [gzipSync(NOTE), 'Unpack it'],
    ['<!DOCTYPE html><p>From: user@a.test', 'a web page'],
  ]
  expect(await Promise.all(files.map(([file]) => mail('bond', a, file)))).toMatchObject(
    files.map(([, cause]) => ({ ...refused(cause), stdout: '' })),
  )
})

test('an authority answers only the serials that it has issued', async () => {
  const dir = scratchFolder()
  const run = (...args) => poebond(['authority', ...args, '--dir', dir, '--json'])
  const { key } = JSON.parse((await run('init')).stdout)
  const issued = await run('issue', 'a.test', '--key', key, '--count', '2', '--out', join(dir, 'batch'))
  const { serial } = JSON.parse(issued.stdout)
  const asked = [[serial + 1], [serial + 2], [7], [7, '--unrecorded']]
  expect(await Promise.all(asked.map((words) => run('answer', ...words.map(String))))).toMatchObject([
    { code: 0 },
    refused('has not issued'),
    refused('has not issued'),
    { code: 0 },
  ])
})
