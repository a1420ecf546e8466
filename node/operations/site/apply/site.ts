import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { Fault } from '../../../../base/fault.ts'
import { EXIM_PLACES } from '../exim.ts'
import { SENDMAIL_PLACES } from '../sendmail.ts'
import { realPath } from '../system.ts'
import { dovecotAt } from './dovecot.ts'
import { EXIM_PROGRAMS, eximAt } from './exim.ts'
import { rspamdAt, spamAssassinAt } from './filters.ts'
import { postfixAt } from './postfix.ts'
import { findProgram } from './processes.ts'
import type { MailServer, Program } from './program.ts'
import { SENDMAIL_PROGRAMS, sendmailAt } from './sendmail.ts'

interface Kind {
  at(conf: string, isUsual: boolean): Program
  readonly usual: readonly string[]
  /** One of these is installed with it. A package that was removed leaves its configuration behind. */
  readonly programs: readonly string[]
  /** A file that its folder has. */
  readonly file?: string
}

const SERVERS = {
  postfix: {
    at: postfixAt,
    usual: ['/etc/postfix', '/usr/local/etc/postfix'],
    programs: ['postfix'],
    file: 'main.cf',
  },
  exim: { at: eximAt, usual: EXIM_PLACES, programs: EXIM_PROGRAMS },
  sendmail: { at: sendmailAt, usual: SENDMAIL_PLACES, programs: SENDMAIL_PROGRAMS },
}
const KINDS = {
  ...SERVERS,
  dovecot: {
    at: dovecotAt,
    usual: ['/etc/dovecot/dovecot.conf', '/usr/local/etc/dovecot/dovecot.conf'],
    programs: ['doveconf'],
  },
  rspamd: {
    at: rspamdAt,
    usual: ['/etc/rspamd', '/usr/local/etc/rspamd'],
    programs: ['rspamadm'],
    file: 'rspamd.conf',
  },
  spamassassin: {
    at: spamAssassinAt,
    usual: ['/etc/spamassassin', '/etc/mail/spamassassin'],
    programs: ['spamassassin'],
  },
}
type Name = keyof typeof KINDS
const NAMES = Object.keys(KINDS) as Name[]

/** Where each program is configured. */
export type Places = Partial<Record<Name, string>>

export const isMailServer = (program: Program): program is MailServer => 'takeTestMessage' in program

export function programAt(name: Name, conf: string): Program {
  const { at, usual }: Kind = KINDS[name]
  return at(conf, usual.map(realPath).includes(realPath(conf)))
}

/** The programs that the operator has named, or else all that are in the usual places. */
export function findSite(named: Places): { places: [Name, string][]; isNamed: boolean; notes: string[] } {
  const isNamed = NAMES.some((name) => named[name] !== undefined)
  const notes: string[] = []
  const places = NAMES.flatMap((name): [Name, string][] => {
    const { usual, programs, file = '' }: Kind = KINDS[name]
    const isThere = (place: string): boolean => place !== '' && existsSync(join(place, file))
    const given = named[name]
    if (given !== undefined && !isThere(given))
      throw new Fault('usage', `--${name}: there is no "${join(given, file)}".`)
    const place = isNamed ? given : findProgram(...programs) && usual.find(isThere)
    if (!place) return []
    const lacking = name === 'dovecot' && !isNamed && ['sievec', 'curl'].find((one) => !findProgram(one))
    if (!lacking) return [[name, resolve(place)]]
    notes.push(
      `Dovecot is left as it is, since ${lacking} is missing. Install dovecot-sieve and curl, and run this again.`,
    )
    return []
  })
  const servers = places.filter(([name]) => name in SERVERS).map(([name]) => `--${name}`)
  if (servers.length > 1)
    throw new Fault('usage', `there is more than one mail server. Give only one of ${servers.join(' and ')}.`)
  if (servers.length === 0 && !isNamed)
    throw new Fault(
      'usage',
      'found no Postfix, Exim or Sendmail. Name its configuration with --postfix, --exim or --sendmail.',
    )
  return { places, isNamed, notes }
}
