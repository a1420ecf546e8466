import { expect, test } from 'vitest'
import { formatConfig } from '../../../node/config/file.ts'
import { describeSettings } from '../../../node/config/setting.ts'
import { configSchema, parseConfig } from '../../../node/settings.ts'

const read = (text) => parseConfig(Buffer.from(text))
const errorsIn = (text) => read(text).map(({ setting, problem }) => `${setting}: ${problem}`)

const CLEAN = `domain = "a.test"
[network]
profile = "argon2"
[milter]
listen = "[::1]:8891"
logins = { alice = ["sales@a.test"] }
`

test.each([
  ['a byte-order mark', Buffer.from(`\ufeff${CLEAN}`)],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le').swap16()],
  ['CRLF and blank lines', Buffer.from(CLEAN.replaceAll('\n', '\r\n\r\n'))],
  ['capitals', Buffer.from(CLEAN.toUpperCase())],
])('a config with %s reads as a clean one does', (_, saved) => {
  expect(parseConfig(saved)).toEqual(read(CLEAN))
  expect(parseConfig(saved).milter.listen).toEqual({ host: '::1', port: 8891 })
})

test('every error is reported at once, by the name of its setting', () => {
  const text = `top_up = true
[network]
user_bits = 99
[milter]
listn = "127.0.0.1:1"
trusted_networks = ["10.0.0.0/33"]
[admin]
listen = "0.0.0.0:8460"
[directory]
dns = "no"
static."b.test".keys = ["abc"]
[gosip]
`
  expect(errorsIn(text).sort()).toEqual([
    'admin.listen: takes a loopback address and a port, such as 127.0.0.1:8460, not "0.0.0.0:8460"',
    'directory.dns: takes true or false, without quotes, not "no"',
    'directory.static."b.test".keys: takes a key of 64 hexadecimal digits, not "abc"',
    'domain: is missing; it takes a domain such as example.com, in quotes',
    'gosip: is not a setting. Did you mean gossip?',
    'milter.listn: is not a setting. Did you mean listen?',
    'milter.trusted_networks: takes an IP address or a range such as 192.0.2.0/24, not "10.0.0.0/33"',
    'network.user_bits: takes a whole number from 1 to 64, not 99',
    'top_up: is not a setting here. It belongs under [minting]',
  ])
})

test('a file that is not TOML is refused with its line', () => {
  expect(errorsIn('# ours\ndomain = a.test\n')).toEqual([
    expect.stringMatching(/^line 2: .*domain = a\.test\. Write "a\.test", in quotes$/),
  ])
})

test('a setting given twice in different letter case is refused', () => {
  expect(errorsIn('domain = "a.test"\nDomain = "b.test"')).toEqual(['domain: is set twice'])
})

test('a written config reads back with its settings, tables included', () => {
  const listing = { keys: ['ab'.repeat(32)], addresses: ['/dns/b.test/tcp/8463'] }
  const config = read(
    formatConfig(describeSettings(configSchema), {
      domain: 'a.test',
      directory: { dns: false, static: { 'b.test': listing } },
    }),
  )
  expect(config.directory).toMatchObject({ dns: false, static: new Map([['b.test', listing]]) })
})

test('a number may be in quotes, grouped, or in another unit', () => {
  const text =
    'domain = "a.test"\n[policy]\nhold_hours = "3d"\n[minting]\nreserve = "2,500"\n[spool]\nmax_megabytes = '
  for (const size of ['"2000"', '"2GB"', '\u00a02000'])
    expect(read(text + size)).toMatchObject({
      policy: { hold_hours: 72 },
      minting: { reserve: 2500 },
      spool: { max_megabytes: 2000 },
    })
  expect(errorsIn(`${text}2.000`)).toEqual([expect.stringContaining('a point may part thousands')])
})

test('Windows-1252 is refused by name in a value, and does no harm in a comment', () => {
  const saved = (line) => parseConfig(Buffer.from(`domain = "a.test"\n[recall]\n${line}`, 'latin1'))
  expect(saved('junk_folder = "Unerwünscht"')).toEqual([
    { setting: 'line 3', problem: expect.stringContaining('Windows-1252') },
  ])
  expect(saved('junk_folder = "Spam" # Unerwünscht').recall.junk_folder).toBe('Spam')
})

test.each([
  ['[complaints]\nhoneypots = ["*@c.test"]', 'a whole domain'],
  ['[complaints]\nhoneypots = ["x@c.test, y@c.test"]', 'one address at a time'],
  ['[policy]\nexempt = ["*"]', 'policy.exempt'],
  ['hosted_domains = ["*.c.test"]', 'subdomains'],
  ['[milter]\nlisten = "127.0.0.1:\u00a08891"', 'a no-break space'],
])('%j would match nothing, and is refused with the cause', (line, cause) => {
  expect(errorsIn(`domain = "a.test"\n${line}`)).toEqual([expect.stringContaining(cause)])
})
