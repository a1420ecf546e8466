import type { Plan } from '../../node/operations/site/changes.ts'
import { command, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { EXIT, type ExitCode, note, report } from '../output.ts'

const on = (describe: string) => ({ type: 'boolean', default: true, describe }) as const

const whole = command({
  usage: '$0',
  summary: 'Show, make or take back all the changes that join the mail server, Dovecot and the spam filter',
  flags: {
    apply: {
      type: 'boolean',
      conflicts: 'undo',
      describe: 'Make the changes, check, reload, and send a test message',
    },
    undo: { type: 'boolean', describe: 'Take back what --apply did, and keep your later edits' },
    'dry-run': { type: 'boolean', describe: 'Only show the changes' },
    yes: { type: 'boolean', alias: 'y', describe: 'Do not ask at a terminal' },
    postfix: textFlag(
      'postfix',
      "The folder of Postfix's main.cf. With any of these six, only what is named is joined",
    ),
    exim: textFlag('exim', "Exim's configuration file, or Debian's folder"),
    sendmail: textFlag('sendmail', "Sendmail's .mc file"),
    dovecot: textFlag('dovecot', "Dovecot's configuration file"),
    rspamd: textFlag('rspamd', 'The folder of rspamd.conf'),
    spamassassin: textFlag('spamassassin', "The folder of SpamAssassin's local.cf"),
    sockets: on('Move the milter from TCP to Unix sockets; --no-sockets does not'),
    recall: on('Set up mail recall through doveadm; --no-recall does not'),
    test: on('Send a test message, which reaches nobody; --no-test does not'),
    dir,
    json,
  },
  examples: [
    ['setup --dir /var/lib/poebond', 'Show the changes as a patch'],
    ['setup --apply --dir /var/lib/poebond', 'Make them, as root. If a step fails, all is put back'],
    ['setup --apply --postfix /etc/postfix-in --dir /var/lib/poebond', 'Join that Postfix, and nothing else'],
  ],
  run: async (flags) => (await import('./setup/whole-site.ts')).setUpSite(flags),
})

const postfix = command({
  usage: 'postfix',
  summary: "Print the lines for main.cf that put the node around Postfix's other milters",
  flags: {
    conf: { ...textFlag('conf', 'The folder of main.cf and master.cf'), default: '/etc/postfix' },
    dir,
    json,
  },
  examples: [['setup postfix --conf /etc/postfix --dir /var/lib/poebond', 'It changes nothing itself']],
  async run({ conf, dir, json }) {
    const { Folder } = await import('../../node/folder.ts')
    const { readPostfix } = await import('../../node/operations/site/postfix-config.ts')
    const { postfixLines, mainCfText } = await import('../../node/operations/site/postfix-milters.ts')
    const config = await new Folder(dir).config()
    return report(json, postfixLines(await readPostfix(conf), config.milter, config), mainCfText)
  },
})

const exim = command({
  usage: 'exim',
  summary: "Print the patch that has Exim's ACLs ask the node about each message",
  flags: {
    conf: { ...textFlag('conf', "Exim's configuration file, or Debian's folder"), default: '/etc/exim4' },
    dir,
    json,
  },
  examples: [['setup exim --dir /var/lib/poebond | patch -d / -p1', 'Then run "systemctl reload exim4"']],
  async run({ conf, dir, json }) {
    const { Folder } = await import('../../node/folder.ts')
    const { planExim } = await import('../../node/operations/site/exim.ts')
    return reportPlan(json, await planExim(conf, (await new Folder(dir).config()).milter))
  },
})

const sendmail = command({
  usage: 'sendmail',
  summary: "Print the patch that puts the node around Sendmail's other filters",
  flags: {
    conf: { ...textFlag('conf', "Sendmail's .mc file"), default: '/etc/mail/sendmail.mc' },
    dir,
    json,
  },
  examples: [
    ['setup sendmail --dir /var/lib/poebond | patch -d / -p1', 'Then "make -C /etc/mail", and restart it'],
  ],
  async run({ conf, dir, json }) {
    const { Folder } = await import('../../node/folder.ts')
    const { planSendmail } = await import('../../node/operations/site/sendmail.ts')
    return reportPlan(json, await planSendmail(conf, (await new Folder(dir).config()).milter))
  },
})

async function reportPlan(json: boolean | undefined, { changes, notes }: Plan): Promise<ExitCode> {
  const patch = (await import('../../node/operations/site/changes.ts')).asPatch(changes)
  for (const one of patch ? notes : [...notes, 'There is nothing to change.']) note(one)
  return json || patch ? report(json, { patch, notes }, () => patch) : EXIT.ok
}

const dovecot = command({
  usage: 'dovecot',
  summary: 'Write an include for Dovecot that files junk and reports moves, fitted to its own rules',
  flags: {
    conf: { ...textFlag('conf', "Dovecot's configuration"), default: '/etc/dovecot/dovecot.conf' },
    out: {
      ...textFlag('out', 'The folder to write in'),
      defaultDescription: 'poebond, beside the configuration',
    },
    group: textFlag(
      'group',
      'The Unix group under which mail is handled, if the configuration does not show it',
    ),
    'filter-stars': countFlag(
      'filter-stars',
      'So many stars in X-Spam-Level forfeit the postage; 0 for never',
      0,
      50,
    ),
    'file-flagged': { type: 'boolean', describe: 'Also file in Junk what the spam filter has flagged' },
    'recall-port': countFlag(
      'recall-port',
      'The loopback port of a doveadm listener for mail recall; 0 for none',
      0,
      65535,
    ),
    dir,
    json,
  },
  examples: [
    [
      'setup dovecot --conf /etc/dovecot/dovecot.conf --out /etc/dovecot/poebond --dir /var/lib/poebond',
      'Run it as root',
    ],
  ],
  async run({ conf, out, group, filterStars, recallPort, fileFlagged, dir, json }) {
    const { setUpDovecot, dovecotSteps } = await import('../../node/operations/site/dovecot-setup.ts')
    return report(
      json,
      await setUpDovecot(conf, dir, { out, group, filterStars, recallPort, fileFlagged }),
      dovecotSteps,
    )
  },
})

const systemd = command({
  usage: 'systemd',
  summary: "Print a systemd unit that allows what the node's settings need, and no more",
  flags: {
    group: { ...textFlag('group', "The mail server's Unix group, for milter sockets"), default: 'postfix' },
    dir,
    json,
  },
  examples: [
    [
      'setup systemd --dir /var/lib/poebond > /etc/systemd/system/poebond.service',
      'Again after a listener has moved',
    ],
  ],
  async run({ group, dir, json }) {
    const { setUpSystemd } = await import('./init/systemd-unit.ts')
    const made = await setUpSystemd(dir, group)
    for (const warning of made.warnings) note(`poebond: ${warning}`)
    return report(json, made, ({ unit }) => unit)
  },
})

export default group('setup', 'Join the node to the mail system that is there', [
  whole,
  postfix,
  exim,
  sendmail,
  dovecot,
  systemd,
])
