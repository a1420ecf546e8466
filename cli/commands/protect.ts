import type { CommandModule } from 'yargs'
import { type Level, OPEN_MINUTES } from '../../node/mail/levels/levels.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { columns, report } from '../output.ts'
import { partyOf } from './trust/party.ts'

const whose = (describe: string) => ({ ...textFlag('for', describe), demandOption: true }) as const

function setting(level: Level | null, summary: string): CommandModule {
  const name = level ?? 'default'
  return command({
    usage: name,
    summary,
    flags: {
      for: whose(
        'One of our addresses, or a domain for all of its users. The node cannot tell whether a mailbox exists',
      ),
      dir,
      json,
    },
    examples: [
      [`protect ${name} --for bob@b.test --dir net/b.test`, "It holds for every +detail of Bob's mailbox"],
    ],
    async run({ for: owner, dir, json }) {
      const answer = await adminApi(dir).demand('POST /v1/protection', {
        body: { owner: partyOf(owner), level },
      })
      return report(json, answer, ({ owner, level, from, tollShare }) =>
        [
          `${owner} is at "${level}"${from === 'own' ? '' : ', with no level of its own'}.`,
          ...(level !== 'watch' && tollShare === 0
            ? [
                'The site takes no toll, so a pass costs a spammer little. Set policy.level = "ask", and reload.',
              ]
            : []),
        ].join('\n'),
      )
    },
  })
}

const open = command({
  usage: 'open',
  summary: 'Let proven mail into one inbox unpaid for some minutes, as for a one-time code',
  flags: {
    for: whose('One of our addresses'),
    minutes: {
      ...countFlag('minutes', 'For how long; 0 closes it', 0, OPEN_MINUTES.most),
      default: OPEN_MINUTES.usual,
    },
    dir,
    json,
  },
  examples: [['protect open --for bob@b.test --dir net/b.test', 'Then Bob asks for his code']],
  async run({ for: address, minutes, dir, json }) {
    const answer = await adminApi(dir).demand('POST /v1/protection/open', { body: { address, minutes } })
    return report(json, answer, ({ owner, until }) =>
      minutes > 0
        ? `Proven mail reaches ${owner} unpaid until ${until}.`
        : `The inbox of ${owner} is closed again.`,
    )
  },
})

const list = command({
  usage: 'list',
  summary: 'Show the addresses and domains that have a level of their own, and the inboxes that are open',
  flags: { dir, json },
  examples: [['protect list --dir net/b.test', "All others have the site's level"]],
  async run({ dir, json }) {
    return report(json, await adminApi(dir).demand('GET /v1/protection'), ({ site, levels, more }) =>
      columns([
        ['the site', site],
        ...levels
          .map(({ owner, level, openUntil }) => [
            owner,
            level ?? 'default',
            ...(openUntil ? [`open until ${openUntil}`] : []),
          ])
          .sort(),
        ...(more ? [['There are more.']] : []),
      ]),
    )
  },
})

export default group('protect', 'Set the level of protection of one address or domain', [
  setting('watch', 'Only mark unpaid mail'),
  setting('ask', 'Ask a sender to pay only when the spam filter is in doubt'),
  setting('strict', "Hold strangers' mail until it is paid for, or put it in Junk if nobody can be asked"),
  setting(null, "Follow the domain's level, or the site's"),
  open,
  list,
])
