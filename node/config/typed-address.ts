import { asSeen, lookalikeIn, Mistyped } from '../../base/typed-text.ts'
import { canonicalAddress, canonicalDomain } from '../../bonds/address.ts'

// The one reader of the addresses and domains that people type and paste. What travels in mail is read strictly.

const QUOTED = /"(?:\\.|[^"\\])*"/g
const MAX_TYPED = 1000

/** Without the name, brackets, quotes and `mailto:` that mail programs and web pages put round an address. */
export function bareAddress(typed: string): string {
  if (typed.length > MAX_TYPED) return typed
  const text = asSeen(typed)
    .replaceAll('＠', '@')
    .replace(/ ?[,;]$/, '')
    .replace(/^["'“‘]([^"<]*@[^"<]*)["'”’]$/, '$1')
  const [, name = '', inner] = /^(.*)(?:<|\[(?=mailto:))([^<>]*)[>\]]$/.exec(text) ?? []
  const isOne =
    inner !== undefined &&
    !name
      .replace(QUOTED, '')
      .replace(inner.replace(/^mailto:/, ''), '')
      .includes('@')
  const address = (isOne ? inner : text).replace(/ \([^()]*\)$/, '').trim()
  const [, linked] = /^mailto:([^?]*)/i.exec(address) ?? []
  try {
    return linked === undefined ? address.replace(/^smtp:/i, '') : decodeURIComponent(linked)
  } catch {
    return linked ?? address
  }
}

/** Commas, semicolons and line ends separate addresses, except inside quotes or in a name such as `Lee, Ann <...>`. */
export function splitAddresses(list: string): string[] {
  const parts = list.match(/\s*(?:[^"@<,;]+,[^"@<,;]+<)?(?:"(?:\\.|[^"\\])*"|[^,;\n])+/g) ?? [list]
  const given = parts.map(bareAddress).filter(Boolean)
  return given.length > 0 ? given : ['']
}

function refuse(typed: string, what: string, cause?: string): Mistyped {
  return new Mistyped(`"${typed}" is not ${what}`, typed, cause)
}

/** Why text that `canonicalAddress` might take is not one mailbox. */
function whyNotOneMailbox(typed: string): string | undefined {
  if (typed.length > MAX_TYPED) return 'it is too long'
  const unquoted = bareAddress(typed).replace(QUOTED, '""')
  if (/@.*@/s.test(unquoted)) return 'it has more than one @. Give one address at a time'
  if (/^\*?@/.test(unquoted)) return 'it stands for a whole domain'
  if (unquoted.includes('*')) return 'patterns with * are not matched'
  const stray = /[\s,;<>()]/.exec(unquoted)?.[0]
  return stray && `it has ${stray.trim() ? `"${stray}"` : (lookalikeIn(typed) ?? 'a space')} in it`
}

export function readAddress(typed: string): string | Mistyped {
  const cause = whyNotOneMailbox(typed)
  return (!cause && canonicalAddress(bareAddress(typed))) || refuse(typed, 'a mail address', cause)
}

/** `@example.com`, `*@example.com` and a web address of the domain are the domain too. */
export function readDomain(typed: string): string | Mistyped {
  const text = bareAddress(typed).replace(/^\*?@|^https?:\/\/|\/$/gi, '')
  const cause = /^\*?\./.test(text) ? 'subdomains are not matched, so name each one' : undefined
  return canonicalDomain(text) ?? refuse(typed, 'a domain', cause)
}

/** An address, or `@domain` for all of a domain's. */
export function readParty(typed: string): string | Mistyped {
  if (!/^\*?@/.test(bareAddress(typed))) return readAddress(typed)
  const domain = readDomain(typed)
  return domain instanceof Mistyped ? domain : `@${domain}`
}
