import { isUtf8 } from 'node:buffer'

/** What MAIL or RCPT said. */
export interface Path {
  readonly address: string
  readonly parameters: readonly string[]
}

/** Postfix's `line_length_limit`. */
const MAX_COMMAND = 2048
/** A quoted string, an escaped character, a domain literal, or any other character. */
const TOKEN = /"(?:[^"\\]|\\.)*"|\\.|\[[\w.:-]*\]|./gsu
const SOURCE_ROUTE = /^(?:@(?:\[[^\]]*\]|[^:"[])*:)+/

/**
 * Reads what follows `MAIL FROM:` or `RCPT TO:` as leniently as Postfix, and leaves it to the next hop to judge the address.
 * What surrounds the mailbox is dropped: a name, a comment, a source route (RFC 5321 appendix C). The rest is kept as it is.
 */
export function parsePath(command: Buffer, verb: string): Path | undefined {
  if (command.length > MAX_COMMAND || !isUtf8(command)) return undefined
  const [, said, rest] = /^(\w+ +\w+) *: *(\P{Cc}+)$/u.exec(command.toString().replaceAll('\t', ' ')) ?? []
  if (!rest?.trim() || said?.toLowerCase().replace(/ +/, ' ') !== verb) return undefined
  const depth = { brackets: 0, comments: 0 }
  let [address, length, isComplete] = ['', 0, false]
  for (const [token] of rest.matchAll(TOKEN)) {
    if (token === ' ' && depth.brackets === 0) break
    length += token.length
    if (token === '(') depth.comments++
    else if (depth.comments > 0) depth.comments -= Number(token === ')')
    else if (token === '>' && depth.brackets > 0) [depth.brackets, isComplete] = [depth.brackets - 1, true]
    else if (isComplete && token === ' ') continue
    else if (isComplete || ['"', '\\', '>'].includes(token)) return undefined
    else if (token === '<') [depth.brackets, address] = [depth.brackets + 1, '']
    else address += token
  }
  if (depth.brackets > 0 || depth.comments > 0) return undefined
  return {
    address: address.replace(/^ +| +$/g, '').replace(SOURCE_ROUTE, ''),
    parameters: rest.slice(length).split(' ').filter(Boolean),
  }
}
