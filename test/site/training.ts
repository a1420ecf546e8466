import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

/** The usual recipe of a site that sorts mail and trains its filter, for Dovecot 2.3 or 2.4. */
export function ownRules(folder, { junk = 'Spam', isNew = false } = {}) {
  const own = join(folder, 'own')
  mkdirSync(own)
  writeFileSync(join(own, 'learnt'), '')
  chmodSync(join(own, 'learnt'), 0o666)
  chmodSync(own, 0o777)
  writeFileSync(join(own, 'learn'), `#!/bin/sh\ncat >/dev/null\necho "$1" >>${own}/learnt\n`, { mode: 0o755 })
  for (const word of ['spam', 'ham'])
    writeFileSync(
      join(own, `${word}.sieve`),
      `require ["vnd.dovecot.pipe", "copy"];\npipe :copy "learn" ["${word}"];\n`,
    )
  writeFileSync(
    join(own, 'sort.sieve'),
    'require ["fileinto", "mailbox"];\nif exists "List-Id" { fileinto :create "Lists"; stop; }\n',
  )
  const plugins =
    'protocol imap {\n  mail_plugins = imap_sieve\n}\nprotocol lmtp {\n  mail_plugins = sieve\n}\n'
  const script = (word) =>
    `sieve_script ${word} {\n type = before\n cause = copy\n path = ${own}/${word}.sieve\n}`
  if (isNew)
    return `${plugins}
sieve_plugins = sieve_imapsieve sieve_extprograms
sieve_global_extensions = vnd.dovecot.pipe
sieve_pipe_bin_dir = ${own}
sieve_script sort {
  type = before
  path = ${own}/sort.sieve
}
mailbox ${junk} {
${script('spam')}
}
imapsieve_from ${junk} {
${script('ham')}
}
`
  return `${plugins}
plugin {
  sieve_plugins = sieve_imapsieve sieve_extprograms
  sieve_global_extensions = +vnd.dovecot.pipe
  sieve_pipe_bin_dir = ${own}
  sieve_before = ${own}/sort.sieve
  imapsieve_mailbox1_name = ${junk}
  imapsieve_mailbox1_causes = COPY
  imapsieve_mailbox1_before = file:${own}/spam.sieve
  imapsieve_mailbox2_name = *
  imapsieve_mailbox2_from = ${junk}
  imapsieve_mailbox2_causes = COPY
  imapsieve_mailbox2_before = file:${own}/ham.sieve
}
`
}

/** What the site's own training has been told. */
export function learnt({ folder }) {
  return readFileSync(join(folder, 'own/learnt'), 'utf8').split('\n').filter(Boolean)
}
