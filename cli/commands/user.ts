import { sentence } from '../../base/words.ts'
import {
  copiesInWords,
  DEFAULT_SINCE,
  sentInWords,
  unfrozenInWords,
  WHILE_DOWN,
} from '../../node/mail/accounts/words.ts'
import { partyInWords } from '../../node/mail/trust/party.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, report } from '../output.ts'

const positionals = {
  address: {
    type: 'string',
    demandOption: true,
    describe: 'One of our addresses. It stands for every +detail too',
  },
} as const

const section = (title: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? [title, ...lines.map((line) => `  ${line}`)] : []

const freeze = command({
  usage: 'freeze <address>',
  summary: 'Stop a stolen account from sending, and forget whom it came to trust since the theft',
  positionals,
  flags: {
    since: {
      ...textFlag('since', 'When it may have been stolen: a date or time in UTC, or a span such as 2h'),
      defaultDescription: DEFAULT_SINCE,
    },
    'dry-run': { type: 'boolean', describe: 'Only show what it would do' },
    dir,
    json,
  },
  examples: [['user freeze alice@a.test --since 3d --dir net/a.test', 'Alice still receives mail']],
  async run({ address, since, dryRun, dir, json }) {
    const answer = await adminApi(dir).call('POST /v1/users/freeze', { body: { address, since, dryRun } })
    return report(json, answer, (done) => {
      const { address, logins, otherLogins, forgotten, undone, waiting } = done
      const [is, was] = dryRun ? ['would be', 'would be'] : ['is', 'was']
      const from = `${done.since}${since === undefined ? ` (the last ${DEFAULT_SINCE}; --since sets another time)` : ''}`
      return [
        `${address} ${is} frozen${logins.map((login) => `, with its login ${login}`).join('')}. A frozen account sends nothing, and still receives mail.`,
        `Trust that began since ${from} ${was} forgotten: ${forgotten.length || 'there is none'}.`,
        ...forgotten.map(
          ({ recipient, sender, isBlockedAgain }) =>
            `  ${partyInWords(sender)}${recipient === address ? '' : `, for ${recipient}`}${isBlockedAgain ? ', blocked again' : ''}`,
        ),
        sentInWords(done.sent),
        ...section(`This ${was} undone:`, undone),
        ...section(
          'These logins share the address, and can still send under others. Freeze the stolen one:',
          otherLogins,
        ),
        ...(waiting > 0
          ? [
              `Its mail in the spool waits: ${copiesInWords(waiting)}. "user unfreeze --drop" deletes what came since that time.`,
            ]
          : []),
        dryRun
          ? 'Nothing was changed.'
          : `Now change its password. ${WHILE_DOWN}\nLook for its mail in the mail server's queue. Then run "poebond user unfreeze ${address}${waiting > 0 ? ' --drop' : ''}".`,
      ].join('\n')
    })
  },
})

const unfreeze = command({
  usage: 'unfreeze <address>',
  summary: 'Let a frozen account send again. The trust that was forgotten does not come back',
  positionals,
  flags: {
    drop: { type: 'boolean', describe: 'Delete the mail that it has put in the spool since the theft' },
    dir,
    json,
  },
  examples: [['user unfreeze alice@a.test --drop --dir net/a.test', 'After her password has been changed']],
  async run({ address, drop, dir, json }) {
    const answer = await adminApi(dir).call('POST /v1/users/unfreeze', { body: { address, drop } })
    return report(json, answer, unfrozenInWords)
  },
})

const frozen = command({
  usage: 'frozen',
  summary: 'List the frozen accounts',
  flags: { dir, json },
  examples: [['user frozen --dir net/a.test', 'The latest first']],
  async run({ dir, json }) {
    return report(json, await adminApi(dir).demand('GET /v1/users/frozen'), ({ accounts }) =>
      accounts.length === 0
        ? 'No account is frozen.'
        : columns([
            ['account', 'frozen at', 'stolen since'],
            ...accounts.map(({ address, logins, at, since }) => [[address, ...logins].join(', '), at, since]),
          ]),
    )
  },
})

const exporting = command({
  usage: 'export <address>',
  summary: 'Print all that the node keeps of one user, as JSON',
  positionals,
  flags: { dir, json: { ...json, describe: 'Print it on one line' } },
  examples: [['user export alice@a.test --dir net/a.test > alice.json', 'To give to Alice']],
  async run({ address, dir, json }) {
    const answer = await adminApi(dir).call('GET /v1/users/export', { query: { address } })
    return report(json, answer, (all) => JSON.stringify(all, null, 2))
  },
})

const erase = command({
  usage: 'erase <address>',
  summary: 'Erase all that the node keeps of one user, and say what must be kept',
  positionals,
  flags: {
    yes: { type: 'boolean', describe: 'Do it. Without this, it only shows what it would do' },
    dir,
    json,
  },
  examples: [['user erase alice@a.test --yes --dir net/a.test', 'It cannot be undone']],
  async run({ address, yes, dir, json }) {
    const answer = await adminApi(dir).call('POST /v1/users/erase', { body: { address, confirm: yes } })
    return report(json, answer, ({ address, erased, kept, warnings }) =>
      [
        ...(erased.length === 0 ? [`There is nothing to erase of ${address}.`] : []),
        ...section(
          `${yes ? 'Erased' : 'It would erase'}, of ${address}:`,
          erased.map(({ what, count }) => `${what}: ${count}`),
        ),
        ...section(
          yes ? 'Kept:' : 'It would keep:',
          kept.map(
            ({ what, count, why, until }) =>
              `${what}: ${count ?? 'any'}, ${until ? `until ${until} at the latest` : 'with no set end'}. ${sentence(why)}`,
          ),
        ),
        ...section(yes ? 'Note:' : 'Before you do it:', warnings),
        ...(yes ? [] : ['Nothing was changed. Add --yes to erase.']),
      ].join('\n'),
    )
  },
})

export default group('user', 'Freeze a stolen account, and export or erase what is kept of a user', [
  ...[freeze, unfreeze, frozen],
  ...[exporting, erase],
])
