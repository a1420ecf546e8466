import { execFileSync } from 'node:child_process'
import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import PostalMime from 'postal-mime'
import { expect, onTestFinished } from 'vitest'
import { systemClock } from '../../base/time.ts'
import { startPrivateSpamAssassin } from '../../bench/private-spamassassin.ts'
import { poebond, ROOT } from '../support/cli.ts'
import { startDns, txt } from '../support/dns.ts'
import { DOVEADM_KEY, mailboxes, writeDovecot } from '../support/dovecot.ts'
import { freePorts } from '../support/ports.ts'
import { fittedTo, openFolder, startPostfix, startSink, submit } from '../support/postfix.ts'
import { startRspamd } from '../support/rspamd.ts'
import { writeNodes } from '../support/testnet.ts'

const HOST = 'mx.b.test'
const OUTSIDE = '198.51.100.7'

/** Words that give a message its score. The first is in the band even after our reward for trust, and the second is above it. */
export const [DOUBTFUL, BLATANT] = ['unrepeatable', 'jackpot']

export async function rspamd(dns, options) {
  const rule = (word, score) => `
rspamd_config.${word.toUpperCase()} = { score = ${score}, callback = function(task)
  return tostring(task:get_rawbody()):find('${word}') ~= nil
end }`
  const rules = rule(DOUBTFUL, 12) + rule(BLATANT, 30)
  return `inet:127.0.0.1:${await startRspamd(dns, { name: HOST, worker: 'rspamd_proxy', rules, ...options })}`
}

export function spamAssassin() {
  const rule = (word, score) => [`body WORD_${score} /${word}/`, `score WORD_${score} ${score}`]
  return startPrivateSpamAssassin((step) => onTestFinished(step), {
    folder: openFolder(),
    name: HOST,
    ourRules: join(ROOT, 'contrib/spamassassin/poebond.cf'),
    rules: [...rule(DOUBTFUL, 10), ...rule(BLATANT, 30)],
  })
}

/** The rule that the site had before the node came. */
function ownSorting(folder) {
  writeFileSync(
    join(folder, 'sort.sieve'),
    `require "fileinto";
if anyof (header :is "X-Spam-Flag" "YES", header :is "X-Spam" "Yes") { fileinto "Junk"; stop; }
`,
  )
  return `${mailboxes({ Junk: 'Junk' })}
protocol lmtp {
  mail_plugins = sieve
}
plugin {
  sieve_before = ${folder}/sort.sieve
}
`
}

/**
 * The ISP b.test: Postfix, a spam filter, Dovecot, and a node that `setup` has fitted in. `startFilter` resolves to
 * a milter, and `aliases` has the lines of the virtual map. All mail for other domains ends at one sink.
 */
export async function startFilteredSite(startFilter, aliases) {
  const time = { ahead: 0 }
  const [dns, outside, reinjection] = [await startDns(), await startSink(), await freePorts(1)]
  const [node] = await writeNodes(['b.test'], { clock: () => systemClock() + time.ahead })
  const dovecot = await writeDovecot(node, { site: ownSorting })
  const virtual = join(openFolder(), 'virtual')
  writeFileSync(virtual, `${aliases.join('\n')}\n`)
  writeFileSync(join(node.dir, 'doveadm.key'), `${DOVEADM_KEY}\n`)
  node.configure({
    aliases_file: `texthash:${virtual}`,
    milter: { trusted_networks: [] },
    directory: { dns: true, dns_servers: [dns.address] },
    spool: { deliver_to: `127.0.0.1:${reinjection}` },
    recall: { dovecot_url: dovecot.url },
    trust: { learn: true },
  })
  execFileSync('sievec', ['-c', dovecot.config, join(dovecot.folder, 'sort.sieve')])
  const [filter] = await Promise.all([startFilter(dns), dovecot.setUp().then(dovecot.start)])
  const postfix = await startPostfix({
    name: HOST,
    nextHop: outside.port,
    main: [
      'relay_domains = b.test',
      `transport_maps = inline:{b.test=lmtp:inet:127.0.0.1:${dovecot.lmtp}}`,
      `virtual_alias_maps = texthash:${virtual}`,
      `smtpd_milters = ${filter}`,
    ],
    master: [`127.0.0.1:${reinjection} inet n - n - - smtpd`],
    fit: fittedTo(node),
  })
  await node.start()

  async function run(...args) {
    const { code, stderr } = await poebond(args)
    expect(code, stderr).toBe(0)
  }

  /** Mail from a server that the SPF record of `domain` names. Resolves to Postfix's reply. */
  function receive(domain, envelope) {
    if (!dns.records.some(({ name }) => name === domain))
      dns.records.push(txt(domain, `v=spf1 ip4:${OUTSIDE} -all`))
    return submit(postfix.port, { ...envelope, as: `ADDR=${OUTSIDE} NAME=mail.${domain}` })
  }

  /** Mail from one of our users. */
  async function send(envelope) {
    expect(await submit(postfix.port, { ...envelope, as: `ADDR=192.0.2.7 LOGIN=${envelope.from}` })).toMatch(
      /^250 /,
    )
  }

  /** The notices that answer the message with this id. */
  const noticesAbout = (id) => outside.received.filter(({ text }) => text.includes(`In-Reply-To: ${id}`))

  /** Does what a notice says. */
  async function pay({ bytes }) {
    const { text, to } = await PostalMime.parse(bytes)
    await run('mint', to[0].address, '--isp', /^http\S+/m.exec(text)[0], '--threads', '1')
  }

  /** Waits until neither the spool nor Postfix has mail on its way. */
  async function settle() {
    await expect
      .poll(async () => (await node.call('/v1/status')).spool)
      .toMatchObject({ copies: { ready: 0 }, unsentNotices: 0 })
    const queued = (name) => readdirSync(join(postfix.etc, '../queue', name))
    await expect.poll(() => ['incoming', 'active'].flatMap(queued)).toEqual([])
  }

  const command = (...args) => run(...args, '--dir', node.dir)
  return { node, dovecot, time, command, receive, send, noticesAbout, pay, settle }
}
