import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './cli.ts'
import { freePorts } from './ports.ts'
import { daemon, listens, openFolder } from './postfix.ts'

const TAGGING = 'reject = 100; rewrite_subject = 10; subject = "[SPAM] %s";'

/** Those of its own rules that read only the message, with their usual scores. */
const STOCK = {
  rules: 'dofile("/usr/share/rspamd/rules/rspamd.lua")',
  settings: `.include "/etc/rspamd/composites.conf"
.include "/etc/rspamd/groups.conf"
regexp { max_size = 1M; }
chartable { threshold = 0.3; }`,
}

/**
 * Rspamd with our rules for the host `name`, and none of its own that would reach the network. `worker` is `normal` for
 * HTTP, or `rspamd_proxy` for a milter. Resolves to its port.
 */
export async function startRspamd(
  dns,
  {
    name = 'mx.example.com',
    worker = 'normal',
    settings = '',
    rules = '',
    actions = TAGGING,
    isStock = false,
  } = {},
) {
  const [folder, port] = [openFolder(), await freePorts(1)]
  // It would spend many seconds on compiling the real list.
  writeFileSync(join(folder, 'suffixes'), 'test\n')
  const ours = readFileSync(join(ROOT, 'contrib/rspamd/poebond.lua'), 'utf8').replace('mx.example.com', name)
  writeFileSync(join(folder, 'rules.lua'), [ours, rules, isStock ? STOCK.rules : ''].join('\n'))
  const asMilter = 'milter = yes; upstream "local" { default = yes; self_scan = yes; }'
  writeFileSync(
    join(folder, 'rspamd.conf'),
    `lua = "${folder}/rules.lua";
options { filters = "${isStock ? 'regexp,chartable' : ''}"; tempdir = "${folder}"; disable_hyperscan = true; disable_monitoring = true;
  url_tld = "${folder}/suffixes"; dns { nameserver = ["${dns.address}"]; } }
logging { type = "console"; level = "error"; }
actions { ${actions} }
worker "${worker}" { bind_socket = "127.0.0.1:${port}"; count = 1; ${worker === 'normal' ? '' : asMilter} }
${settings}
${isStock ? STOCK.settings : ''}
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
