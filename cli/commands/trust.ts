import type { CommandModule } from 'yargs'
import { Fault } from '../../base/fault.ts'
import { sentence } from '../../base/words.ts'
import { partyInWords } from '../../node/mail/trust/party.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, report } from '../output.ts'
import { importCommand } from './trust/import.ts'
import { partyOf } from './trust/party.ts'

const flags = {
  for: {
    ...textFlag('for', 'Whose list: one of our addresses, or a domain for all of its users'),
    demandOption: true,
  },
  dir,
  json,
} as const

function change(
  name: string,
  standing: 'listed' | 'blocked' | null,
  summary: string,
  done: string,
): CommandModule {
  return command({
    usage: `${name} [sender]`,
    summary,
    positionals: { sender: { type: 'string', describe: 'An address or a domain' } },
    flags: {
      list: textFlag('list', 'A mailing list instead, by its List-Id'),
      forwarder: textFlag('forwarder', 'A forwarder instead, by its domain'),
      ...flags,
    },
    examples: [
      [`trust ${name} alice@a.test --for bob@b.test --dir net/b.test`, `Alice is ${done} by Bob`],
      [`trust ${name} --list dev.lists.test --for bob@b.test --dir net/b.test`, 'So is this list'],
    ],
    async run({ sender, list, forwarder, for: owner, dir, json }) {
      if ([sender, list, forwarder].filter((one) => one !== undefined).length !== 1)
        throw new Fault('usage', 'Name one sender, or one --list, or one --forwarder.')
      const body = { recipient: partyOf(owner), sender, list, forwarder, standing }
      const answer = await adminApi(dir).demand('POST /v1/trust', { body })
      const wasThere = standing !== null || answer.before !== null
      report(json, answer, ({ sender, recipient, overrides }) =>
        wasThere
          ? sentence(
              `${partyInWords(sender)} is ${done} by ${recipient}${overrides ? `. This overrides ${overrides}` : ''}`,
            )
          : `${recipient} has no entry for ${partyInWords(sender)}.`,
      )
      return wasThere ? EXIT.ok : EXIT.no
    },
  })
}

const list = command({
  usage: 'list',
  summary: 'Show whom a recipient or a domain trusts and blocks',
  flags,
  examples: [['trust list --for bob@b.test --dir net/b.test', "Bob's own entries, and then his domain's"]],
  async run({ for: owner, dir, json }) {
    const answer = await adminApi(dir).demand('GET /v1/trust', { query: { recipient: partyOf(owner) } })
    const rows = answer.entries.map(({ sender, standing, since }) => [sender, standing, since])
    const wider = answer.inherited.map(({ sender, standing, since, recipient }) => [
      sender,
      standing,
      since,
      `by ${recipient}`,
    ])
    return report(json, answer, () => columns([...rows, ...wider]) || 'There are no entries.')
  },
})

const link = command({
  usage: 'link <address>',
  summary: "Print the link to a user's own page of held mail and senders",
  positionals: { address: { type: 'string', demandOption: true, describe: 'One of our addresses' } },
  flags: { dir, json },
  examples: [['trust link bob@b.test --dir net/b.test', 'It works for three days. Give it to Bob alone']],
  async run({ address, dir, json }) {
    const answer = await adminApi(dir).demand('POST /v1/trust/link', { body: { address } })
    return report(json, answer, ({ link }) => link)
  },
})

export default group('trust', 'Say who need not pay, and whose mail is junk', [
  change('add', 'listed', "Waive a sender's postage, when their mail proves who sent it", 'trusted'),
  change('block', 'blocked', "Mark a sender's mail as junk, whatever it pays", 'blocked'),
  change('remove', null, 'Forget an entry of either kind', 'neither trusted nor blocked'),
  list,
  importCommand,
  link,
])
