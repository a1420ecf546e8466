import { Refusal } from '../../base/refusal.ts'
import { NOT_UTF8 } from '../../base/saved-text.ts'
import type { LineRemark } from '../../base/saved-toml.ts'
import { asSeen } from '../../base/typed-text.ts'
import { readDomain, readParty } from './typed-address.ts'
import { parsedText } from './values.ts'

// The text from which postmap(1) makes a table.

export interface MapFile {
  readonly file: string
  /** Whether it was named with a type, as `hash:`. Postfix reads a file with none as a plain list. */
  readonly isTable: boolean
}

export const mapFile = parsedText(
  "a text file in Postfix's map format (for a database or a pattern table, export one)",
  (text): MapFile | undefined => {
    const [, type, file = ''] =
      /^((?:proxy:)?(?:hash|btree|lmdb|cdb|s?dbm|texthash):)?(.*)$/i.exec(text) ?? []
    return file && !/^\w{2,}:/.test(file) ? { file, isTable: type !== undefined } : undefined
  },
)

/** Keys that mean something to Postfix and name no sender here: the null sender, subdomains and exceptions. */
const IGNORED = /^(?:<>$|[.!])/

const NOT_TEXT = 'this is not text. Name the file that postmap reads, and not the one that it writes'

/** An indented line continues the one before. */
function entriesIn(text: string): { line: number; words: string[] }[] {
  const entries: { line: number; words: string[] }[] = []
  for (const [index, line] of text.split('\n').entries()) {
    // Spreadsheets separate cells with semicolons too, and may put each in quotes.
    const written =
      asSeen(line)
        .replace(/(?:^|\s)#.*/, '')
        .match(/(?:"[^"]*"(?=@)|[^\s,;])+/g) ?? []
    const words = written
      .map((word) => word.replace(/^"([^"]*)$|^([^"]*)"$|^"([^"]*)"$/, '$1$2$3'))
      .filter(Boolean)
    const last = entries.at(-1)
    if (last && /^[ \t]/.test(line)) last.words.push(...words)
    else if (words.length > 0) entries.push({ line: index + 1, words })
  }
  return entries
}

/** Each entry whose key an earlier one has. Postmap keeps the first, whatever the case of its letters, and so do we. */
export function repeatedKeys(text: string): LineRemark[] {
  const firstLines = new Map<string, number>()
  return entriesIn(text).flatMap(({ line, words: [written = ''] }) => {
    const key = written.replace(/:$/, '').toLowerCase()
    const first = firstLines.get(key)
    if (first)
      return { line, problem: `${key} is on line ${first} too, and only that line counts, as in Postfix` }
    firstLines.set(key, line)
    return []
  })
}

/** Calls `take` for each entry, and collects the problems that it returns. */
function eachEntry(text: string, take: (key: string, values: string[]) => string | undefined): LineRemark[] {
  if (text.includes('\0')) return [{ line: 1, problem: NOT_TEXT }]
  // Postfix looks up user@domain before user, wherever each stands.
  const isPartial = ({ words }: { words: string[] }): number => Number(!/.@/.test(words[0] ?? ''))
  const entries = entriesIn(text).sort((a, b) => isPartial(a) - isPartial(b))
  const problems = entries.flatMap(({ line, words }) => {
    const [key = '', ...values] = words
    if (IGNORED.test(key)) return []
    const problem = words.join().includes('\ufffd') ? NOT_UTF8 : take(key.replace(/:$/, ''), values)
    return problem ? { line, problem } : []
  })
  return problems.sort((a, b) => a.line - b.line)
}

/** Adds the domains of `virtual_mailbox_domains` or its like. A map of aliases has addresses among them. */
export function addMappedDomains(text: string, { isTable }: MapFile, domains: string[]): LineRemark[] {
  return eachEntry(text, (key, values) => {
    if (key.includes('@')) return undefined
    for (const name of [key, ...values.filter((value) => !isTable && /^[^@:/]+\.[^@:/]+$/.test(value))]) {
      const domain = readDomain(name)
      if (domain instanceof Refusal) return domain.detail
      domains.push(domain)
    }
    return undefined
  })
}

/** Adds what `smtpd_sender_login_maps` gives each login. As in postmap, the first entry for an address wins. */
export function addMappedLogins(
  text: string,
  ownDomain: string,
  logins: Map<string, string[]>,
): LineRemark[] {
  const seen = new Set<string>()
  return eachEntry(text, (key, owners) => {
    const party = readParty(key.includes('@') ? key : `${key}@${ownDomain}`)
    if (party instanceof Refusal) return party.detail
    if (owners.length === 0) return `${key} has no login after it`
    for (const login of seen.has(party) ? [] : owners.map((owner) => owner.toLowerCase())) {
      const owned = logins.get(login) ?? []
      owned.push(party)
      logins.set(login, owned)
    }
    seen.add(party)
    return undefined
  })
}

/** Adds where `virtual_alias_maps` or `alias_maps` leads each address. A program or a file there is no mailbox, and is passed over. */
export function addMappedAliases(
  text: string,
  ownDomain: string,
  aliases: Map<string, string[]>,
): LineRemark[] {
  const read = (name: string): string | Refusal =>
    readParty(name.includes('@') ? name : `${name}@${ownDomain}`)
  return eachEntry(text, (key, targets) => {
    const alias = read(key)
    if (alias instanceof Refusal) return alias.detail
    if (targets.length === 0) return `${key} has no address after it`
    const program = targets.findIndex((target) => target.startsWith('|'))
    const named = targets
      .slice(0, program < 0 ? undefined : program)
      .filter((target) => !/^[/:]/.test(target))
    const addresses = named.map(read).filter((one): one is string => !(one instanceof Refusal))
    if (!aliases.has(alias)) aliases.set(alias, addresses)
    return undefined
  })
}
