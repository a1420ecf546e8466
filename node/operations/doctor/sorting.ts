import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { FlatConfig } from '../site/dovecot-config.ts'
import { earlierChoices } from '../site/dovecot-setup.ts'
import type { PostfixConfig } from '../site/postfix-config.ts'
import { type Finding, warn } from './finding.ts'

// The node only marks mail. At `ask` and `strict` it tells senders that marked mail is in Junk, so something must put it there.

const TRANSPORTS = ['virtual_transport', 'mailbox_transport', 'mailbox_command', 'local_transport']
/** With one of these, the configuration alone does not say where mail goes. */
const ROUTING = ['transport_maps', 'mailbox_transport_maps', 'mailbox_command_maps', 'relay_domains']

export function postfixSkipsDovecot({ main }: PostfixConfig): boolean {
  return (
    !TRANSPORTS.some((name) => /lmtp|dovecot/.test(main.value(name))) &&
    !ROUTING.some((name) => main.value(name))
  )
}

export function eximSkipsDovecot(text: string): boolean {
  return !/^[^#\n]*(?:=\s*lmtp\b|dovecot-lda|dovecot\/deliver)/m.test(text)
}

export function notThroughDovecot(server: string): Finding {
  return warn(
    'protection',
    `${server} does not seem to deliver through Dovecot, so no Sieve rule runs, and junk reaches the inbox`,
    "Deliver by Dovecot's LMTP or dovecot-lda, or file mail that has X-Spam-Flag: YES in Junk by a rule of your own.",
  )
}

/** Users' own scripts are not seen. */
export async function checkFlagIsFiled({ text, leftOut }: FlatConfig): Promise<Finding[]> {
  if ((await earlierChoices(leftOut)).fileFlagged) return []
  const paths = text.replace(/#.*/g, '').match(/(?<![\w~}])\/[^\s;"]*sieve[^\s;"]*/g) ?? []
  const files = await Promise.all(
    paths.map((path) =>
      readdir(path).then(
        (names) => names.filter((name) => name.endsWith('.sieve')).map((name) => join(path, name)),
        () => [path],
      ),
    ),
  )
  const scripts = await Promise.all(files.flat().map((path) => readFile(path, 'latin1').catch(() => '')))
  if (scripts.some((script) => /x-r?spam|\bspamtest\b/i.test(script))) return []
  return [
    warn(
      'protection',
      "no Sieve script of the site files the spam filter's flag, so doubted mail may reach the inbox free, while its sender is told that it is in Junk",
      'Run "poebond setup dovecot --file-flagged", and "doveadm reload".',
    ),
  ]
}
