import { decodeWords } from 'postal-mime'
import { Fault } from '../../../base/fault.ts'
import { splitAddresses } from '../../../node/config/typed-address.ts'
import type { ExportReader } from './reader.ts'

/** A property may have a group, as in `item1.EMAIL`, and parameters, which may quote a colon (RFC 6350 section 3.3). */
const EMAIL = /^\s*(?:[\w-]+\.)?email\s*((?:;(?:"[^"]*"|[^":])*)?):(.*)$/i
const MAX_PROPERTY = 4096

export const readVcards: ExportReader = async function* (lines, path, { owner }) {
  if (!owner) throw new Fault('usage', `${path} is an address book. Say whose it is with --for.`)
  for await (const [number, property] of emailProperties(lines)) {
    const [, parameters = '', value = ''] = EMAIL.exec(property) ?? []
    const text = /quoted-printable/i.test(parameters)
      ? decodeWords(`=?utf-8?q?${value.replaceAll('_', '=5F')}?=`)
      : value
    for (const correspondent of splitAddresses(text.replace(/\\([,;:\\])/g, '$1')).filter(Boolean))
      yield { place: `${path}:${number}`, user: owner, correspondent }
  }
}

/** Unfolded, each with the number of its first line. Version 2.1 also folds after a quoted-printable `=`. */
async function* emailProperties(lines: AsyncIterable<string>): AsyncGenerator<[number, string]> {
  let [number, start, property] = [0, 0, '']
  for await (const line of lines) {
    number++
    if (line.trim() === '') continue
    const isSoftBreak = property.endsWith('=') && /quoted-printable/i.test(property)
    if (isSoftBreak || (/^[ \t]/.test(line) && !/^\s+(?:[\w-]+\.)?(?:email|end|tel|fn|n)[;:]/i.test(line))) {
      if (property.length < MAX_PROPERTY)
        property = isSoftBreak ? property.slice(0, -1) + line : property + line.slice(1)
      continue
    }
    if (EMAIL.test(property)) yield [start, property]
    start = number
    property = line
  }
  if (EMAIL.test(property)) yield [start, property]
}
