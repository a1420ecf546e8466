import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { FluentResource } from '@fluent/bundle'
import { expect, test } from 'vitest'
import { Languages, languagesIn } from '../../../node/http/languages.ts'
import { readable } from '../../../node/http/site.ts'
import { poebond, ROOT } from '../../support/cli.ts'
import { startNodes } from '../../support/testnet.ts'

const FOLDER = join(ROOT, 'languages')

/** Each message's name, with the names of its values. */
function catalogueOf(language) {
  const messages = readdirSync(join(FOLDER, language)).flatMap((file) => {
    const text = readFileSync(join(FOLDER, language, file), 'utf8')
    const { body } = new FluentResource(text)
    expect(body.length, `${language}/${file} has a message that cannot be read`).toBe(
      text.match(/^[a-z][\w-]* *=/gm).length,
    )
    if (language !== 'en') expect(text).toMatch(/^# A model made this translation/)
    return body.map(({ id, value }) => [
      id,
      [...new Set(JSON.stringify(value).match(/(?<="type":"var","name":")\w+/g))].sort(),
    ])
  })
  expect(new Set(messages.map(([id]) => id)).size).toBe(messages.length)
  return Object.fromEntries(messages)
}

test.each(['de', 'fr', 'es'])('%s has every message, with the values that the English has', (language) => {
  expect(catalogueOf(language)).toEqual(catalogueOf('en'))
})

test.each([
  ['de-CH, fr;q=0.9, en;q=0.95', ['de-CH', 'en', 'fr']],
  ['*, ES_mx;Q=0.5, fr;q=0, <script>', ['es-MX']],
  [undefined, []],
])('%j asks for %j', (field, tags) => expect(languagesIn(field)).toEqual(tags))

test('a domain is shown in its own script, unless it mixes two', () => {
  expect(
    ['a@xn--mnchen-3ya.test', 'xn--e1afmkfd.test', 'a@xn--pple-43d.test', 'a@xn--.test'].map(readable),
  ).toEqual(['a@münchen.test', 'пример.test', 'a@xn--pple-43d.test', 'a@xn--.test'])
})

test("pages follow Accept-Language, and an operator adds a language and the site's name with a reload", async () => {
  const [a] = await startNodes(['a.test'])
  const page = async (language) =>
    (await fetch(`http://${a.listeners.public}/`, { headers: { 'accept-language': language } })).text()
  expect(await page('it, de-AT;q=0.5')).toMatch(/<html lang="de">.*E-Mail bei a\.test/s)

  const file = join(a.dir, 'languages/it.ftl')
  mkdirSync(join(a.dir, 'languages'))
  writeFileSync(
    file,
    Buffer.from(
      '\ufeffframe-heading = Posta <b>di</b> { $site }\r\n\r\n# Un commento\r\npay-count-bond = { $count ->\r\n*[other] { $count }\r\n}\r\n',
      'utf16le',
    ),
  )
  await a.configure({ site: { name: 'A & Co', help: 'help@a.test', language: 'fr' } }).node.reload()
  expect(await page('it')).toMatch(
    /<html lang="it">.*Posta &lt;b>di&lt;\/b> A &amp; Co.*For help, write to .*help@a\.test/s,
  )
  expect(await page('ja')).toContain('<html lang="fr">')

  for (const [line, problem] of [
    ['pay-mint = { $oops', 'this is not "name = text"'],
    ['pay-free Libero', 'this is not "name = text"'],
    ['pay-free = Gi\xe0', 'this is not UTF-8'],
    ['pay-front-user = { $sitee }', 'pay-front-user has no value called $sitee'],
    ['frame-haeding = Posta', 'there is no message called frame-haeding'],
  ]) {
    writeFileSync(file, `\npay-speed =\n  Speed\n${line}\npay-wallet = Borsa\n`, 'latin1')
    expect((await a.node.reload()).detail).toContain(`it.ftl, line 4: ${problem}`)
  }
  expect(await poebond(['config', 'check', '--dir', a.dir])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('frame-haeding'),
  })
  expect(await page('it')).toContain('Posta')

  await a.stop()
  await a.start()
  expect(await page('it')).toContain('<html lang="fr">')
  writeFileSync(file, '')
  expect((await a.configure({ site: { language: 'ja' } }).node.reload()).detail).toMatch(
    /there is no .*ja\.ftl/,
  )
})

test("the built-in catalogues pass the check of an operator's own", async () => {
  const site = { language: 'de-AT' }
  await expect(new Languages().read({ folder: ROOT, site })).resolves.toBeTypeOf('function')
})
