import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './cli.ts'
import { freePorts } from './ports.ts'
import { daemon, listens, openFolder } from './postfix.ts'

const TAGGING = 'reject = 100; rewrite_subject = 10; subject = "[SPAM] %s";'

/**
 * Rspamd with our rules for the host `name`, and none of its own that would reach the network. `worker` is `normal` for
 * HTTP, or `rspamd_proxy` for a milter. Resolves to its port.
 */
export async function startRspamd(
  dns,
  { name = 'mx.example.com', worker = 'normal', settings = '', rules = '', actions = TAGGING } = {},
) {
  const [folder, port] = [openFolder(), await freePorts(1)]
  // It would spend many seconds on compiling the real list.
  writeFileSync(join(folder, 'suffixes'), 'test\n')
  const ours = readFileSync(join(ROOT, 'contrib/rspamd/poebond.lua'), 'utf8').replace('mx.example.com', name)
  writeFileSync(join(folder, 'rules.lua'), ours + rules)
  const asMilter = 'milter = yes; upstream "local" { default = yes; self_scan = yes; }'
  writeFileSync(
    join(folder, 'rspamd.conf'),
    `lua = "${folder}/rules.lua";
options { filters = ""; tempdir = "${folder}"; disable_hyperscan = true; disable_monitoring = true;
  url_tld = "${folder}/suffixes"; dns { nameserver = ["${dns.address}"]; } }
logging { type = "console"; level = "error"; }
actions { ${actions} }
worker "${worker}" { bind_socket = "127.0.0.1:${port}"; count = 1; ${worker === 'normal' ? '' : asMilter} }
${settings}
`,
  )
  daemon(
    'rspamd',
    ['--no-fork', '--insecure', '-c', join(folder, 'rspamd.conf'), `--var=DBDIR=${folder}`],
    'SIGTERM',
  )
  await listens(port)
  return port
}
