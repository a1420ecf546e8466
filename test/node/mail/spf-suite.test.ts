import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parseAllDocuments } from 'yaml'
import { testSpf } from '../../../node/mail/trust/sender-proof.ts'
import { Parsers } from '../../../node/message/parsers.ts'
import { needSamples } from '../../support/needs.ts'

const failure = (code) => Object.assign(new Error(code), { code })
const plain = (name) => name.toLowerCase().replace(/\.$/, '')

/** Answers from a section's zone, in the shapes of Node's resolver. A record of type SPF also stands for a TXT. */
function resolverOf(zonedata) {
  const zone = new Map(Object.entries(zonedata).map(([name, records]) => [plain(name), records]))
  async function resolve(name, type, aliases = 0) {
    if (name.split('.').some((label) => label.length > 63)) throw failure('EBADNAME')
    const records = zone.get(plain(name))
    if (!records) throw failure('ENOTFOUND')
    const of = (wanted) => records.filter((record) => record[wanted]).map((record) => record[wanted])
    const [alias] = of('CNAME')
    if (alias && aliases > 8) throw failure('ESERVFAIL')
    if (alias) return resolve(alias, type, aliases + 1)
    const found = of(type === 'TXT' && of('TXT').length === 0 ? 'SPF' : type).filter((one) => one !== 'NONE')
    if (found.length === 0) throw failure(records.includes('TIMEOUT') ? 'ETIMEOUT' : 'ENODATA')
    if (type === 'MX') return found.map(([priority, exchange]) => ({ priority, exchange }))
    return type === 'TXT' ? found.map((text) => [text].flat()) : found
  }
  return resolve
}

test('SPF gives the result that the openspf suite expects, in each of its 203 cases', async (context) => {
  const text = readFileSync(join(needSamples(context), 'openspf', 'rfc7208-tests.yml'), 'utf8')
  const wrong = []
  let count = 0
  for (const section of parseAllDocuments(text, { uniqueKeys: false })) {
    const { tests, zonedata } = section.toJS()
    for (const [name, { host, helo, mailfrom, result }] of Object.entries(tests)) {
      const found = await testSpf(
        new Parsers({}, resolverOf(zonedata)),
        { client: host, helo },
        mailfrom || `postmaster@${helo}`,
      )
      if (![result].flat().includes(found)) wrong.push(`${name}: ${found}, not ${result}`)
      count++
    }
  }
  expect([count, wrong]).toEqual([203, []])
})
