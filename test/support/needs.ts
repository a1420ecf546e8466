import { existsSync, readdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'

const FOLDERS = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']

export function findProgram(name) {
  return FOLDERS.map((folder) => join(folder, name)).find((path) => existsSync(path))
}

/** Debian's packages for the programs that are not named after theirs. */
const PACKAGES = {
  cc: 'gcc',
  dovecot: 'dovecot-imapd dovecot-lmtpd',
  'dpkg-deb': 'dpkg',
  man: 'man-db',
  nsenter: 'util-linux',
  postconf: 'postfix',
  postmap: 'postfix',
  promtool: 'prometheus',
  script: 'bsdutils',
  setpriv: 'util-linux',
  sievec: 'dovecot-sieve',
  'systemd-analyze': 'systemd',
  'systemd-notify': 'systemd',
  unshare: 'util-linux',
}

/** Skips the test for want of something outside the project, or fails it in CI. The quick run uses nothing from outside. */
export function need(context, present, what) {
  if (import.meta.env.MODE === 'quick') context.skip('left to "npm test", since they need more than Node')
  if (present) return
  if (process.env.CI === 'true') throw new Error(`this test needs ${what}`)
  context.skip(`need ${what}`)
}

export function needPrograms(context, ...names) {
  const missing = names.filter((name) => !findProgram(name))
  const packages = new Set(missing.map((name) => PACKAGES[name] ?? name))
  need(context, missing.length === 0, `${missing.join(', ')} (Debian: ${[...packages].join(' ')})`)
}

export function needRoot(context) {
  need(context, process.getuid?.() === 0, 'root')
}

/** The folder of other projects' test files. Even CI may go without it, but only by naming none. */
export function needSamples(context) {
  const folder = process.env.POEBOND_SAMPLES
  const what = 'POEBOND_SAMPLES to name the folder of public samples'
  if (!folder) context.skip(`need ${what}`)
  need(context, existsSync(folder), what)
  return folder
}

export function sampleMessages(context) {
  const folder = needSamples(context)
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.eml'))
  return names.sort().map((name) => join(folder, name))
}
