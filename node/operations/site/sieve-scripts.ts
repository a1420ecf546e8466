import type { SiteFolders } from './dovecot-site.ts'
import { JUNK_NAMES, TRASH_STEMS, UNWANTED_NAMES } from './folder-names.ts'

const HEADING = '# Written by "poebond setup dovecot", which overwrites it.'

/** The extensions that the scripts require, besides those that the IMAPSieve plugin brings. */
export const STANDARD_EXTENSIONS = ['variables', 'environment', 'fileinto', 'mailbox']
export const DOVECOT_EXTENSIONS = ['vnd.dovecot.execute', 'vnd.dovecot.environment']

export const REPORT_SOCKET = 'poebond-report'

/** Dovecot 2.3 would tell upper from lower case in this test. */
const STRING = 'string :comparator "i;ascii-casemap"'

const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`
const variable = (name: string): string => `\${${name}}`

function list(texts: readonly string[]): string {
  const whole = [...new Set(texts)].map(quoted).join(', ')
  return whole.length < 100 ? `[${whole}]` : `[\n    ${whole.replace(/(.{70,}?",) (?=")/g, '$1\n    ')}]`
}

/** Sieve ignores the case of ASCII letters alone. */
function inEachCase(names: readonly string[]): string[] {
  const folded = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase())
  return names.flatMap((name) =>
    [name, name.toLowerCase(), name.toUpperCase(), name.replace(/^./, (first) => first.toUpperCase())].map(
      folded,
    ),
  )
}

/**
 * `execute` runs at once, so a delivery is queued before its message can be moved. As a test it cannot fail the script,
 * and it leaves the message to the scripts that follow.
 */
function report(what: string, by: string): string {
  return `if execute :pipe ${quoted(REPORT_SOCKET)} ${list([what, by, variable('user')])} {}`
}

/** It runs before the site's own scripts, any of which may end the sequence. */
export function arrivalScript(domain: string, filterStars: number): string {
  const own = [variable('user'), `${variable('user')}@${domain}`].map((mailbox) => `*; for=${mailbox}`)
  const verdict = `
# The spam filter is sure of it. SpamAssassin writes a star for each point, as does Rspamd's x-spam-level.
if header :contains "X-Spam-Level" "${'*'.repeat(filterStars)}" {
  ${report('spam', 'filter')}
}
`
  return `${HEADING}
require ["vnd.dovecot.execute", "vnd.dovecot.environment", "environment", "variables"];

if environment :matches "vnd.dovecot.username" "*" { set "user" "${variable('1')}"; }

# The node asks to be told which mailbox this reached: always, or if that is not the one that it expects.
if anyof (
  header :matches "POE-Delivery" "*; report",
  allof (header :contains "POE-Delivery" "; for=", not header :matches "POE-Delivery" ${list(own)})
) {
  ${report('delivered', 'recipient')}
}
${filterStars > 0 ? verdict : ''}`
}

export function junkScript({ prefixes: [prefix = ''], flagged }: SiteFolders): string {
  const declared = flagged('Junk')
  const folders =
    declared.length > 0 ? declared : ['Junk', 'Spam', ...JUNK_NAMES].map((name) => prefix + name)
  const choices = [...new Set(folders)]
    .map(quoted)
    .map((name) => `if mailboxexists ${name} { fileinto ${name}; }`)
  return `${HEADING}
require ["fileinto", "mailbox"];

# Mail from a blocked sender, or held mail that nobody paid for. Only the node can have written this field.
if header :is "POE-Junk" "yes" {
  ${choices.join('\n  els')}
  else { fileinto :create ${quoted(folders[0] ?? '')}; }
}
`
}

export function moveScript({ prefixes, separators, flagged }: SiteFolders): string {
  const roots = [...new Set([...prefixes.filter(Boolean), ...separators.map((one) => `INBOX${one}`)])]
  const bare = (name: string): string => name.slice(roots.find((root) => name.startsWith(root))?.length ?? 0)
  const junk = inEachCase([...flagged('Junk').map(bare), ...JUNK_NAMES])
  const declared = ['Trash', 'Drafts', 'Sent'].flatMap(flagged).map(bare)
  const unwanted = [...junk, ...inEachCase([...declared, ...UNWANTED_NAMES])]
  const between = (names: readonly string[]): string[] =>
    separators.flatMap((one) => names.map((name) => one + name + one))
  const read = (
    name: string,
    item: string,
  ): string => `if environment :matches "${item}" "*" { set "${name}" "${variable('1')}"; }
if ${STRING} :matches "${variable(name)}" ${list(roots.map((root) => `${root.replace(/[*?\\]/g, '\\$&')}*`))} { set "${name}" "${variable('1')}"; }`
  const to = quoted(variable('to'))
  return `${HEADING}
require ["vnd.dovecot.execute", "vnd.dovecot.imapsieve", "imapsieve", "environment", "variables"];

if environment :matches "imap.user" "*" { set "user" "${variable('1')}"; }
${read('to', 'imap.mailbox')}
${read('from', 'vnd.dovecot.mailbox-from')}

if allof (environment :is "imap.cause" "COPY", ${STRING} :is ${quoted(variable('from'))} ${list(junk)}) {
  set "from_junk" "yes";
}

if ${STRING} :is ${to} ${list(junk)} {
  if not string :is "${variable('from_junk')}" "yes" { ${report('spam', 'recipient')} }
  stop;
}

# Throwing a message away says nothing in its favour. Nor does putting it in or under any of these.
if ${STRING} :contains ${to} ${list(inEachCase(TRASH_STEMS))} {
  stop;
}
if ${STRING} :contains ${list(between([variable('to')]))} ${list(between(unwanted))} {
  stop;
}

if string :is "${variable('from_junk')}" "yes" {
  ${report('ok', 'recipient')}
} elsif allof (environment :is "imap.cause" "APPEND", exists "POE-Delivery") {
  # Some programs move a message by uploading it again. The node knows whether this one was junk.
  ${report('ok', 'upload')}
}
`
}
