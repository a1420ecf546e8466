import { Fault } from '../../../base/fault.ts'
import { Mistyped } from '../../../base/typed-text.ts'
import { readDomain } from '../../../node/config/typed-address.ts'

/** A bare domain stands for all of its addresses. */
export function partyOf(text: string): string {
  if (text.includes('@')) return text
  const domain = readDomain(text)
  if (!(domain instanceof Mistyped)) return `@${domain}`
  const cause = domain.cause ? `: ${domain.cause}` : ''
  throw new Fault('usage', `"${text}" is neither a mail address nor a domain${cause}.`)
}
