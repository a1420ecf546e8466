import type { CommandModule } from 'yargs'
import { canonicalAddress } from '../../bonds/address.ts'
import { partAddresses } from '../../node/config/typed-address.ts'
import type { MailAnswers, PostageOutcome } from '../../node/mail/routes.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { EXIT, note, print, report } from '../output.ts'
import { SavedMessage } from '../saved-message.ts'

const to = {
  type: 'string',
  array: true,
  requiresArg: true,
  demandOption: 'Name an envelope recipient with --to.',
  describe: 'An envelope recipient; may be repeated, or a list with commas',
} as const

/** Streams the message on standard input to the node. */
async function submit<Name extends keyof MailAnswers>(
  name: Name,
  { dir, to }: { dir: string; to: readonly string[] },
  keep?: Buffer[],
): Promise<{ saved: SavedMessage; answer: MailAnswers[Name] }> {
  const api = adminApi(dir)
  const saved = await SavedMessage.onStandardInput()
  const query = to.flatMap(partAddresses).map((recipient): [string, string] => ['to', recipient])
  return { saved, answer: await api.demand(`v1/mail/${name}`, { query, stream: saved.asSent(keep) }) }
}

const why = ({ reason, detail }: PostageOutcome): string => `${reason} (${detail})`

const bond = command({
  usage: 'bond',
  summary: 'Add postage to a message, and write it to standard output',
  flags: { to, dir, json: { ...json, describe: 'Print the new fields and the results as JSON instead' } },
  examples: [
    [
      'mail bond --to bob@b.test --dir net/a.test < note.eml > bonded.eml',
      "Pledge one of the sender's bonds",
    ],
  ],
  async run(args) {
    const kept: Buffer[] = []
    const { saved, answer } = await submit('bond', args, kept)
    for (const outcome of answer.results) {
      if (!outcome.postage) note(`${outcome.recipient}: unbonded, ${why(outcome)}`)
    }
    if (args.json) print(JSON.stringify(answer))
    else for (const chunk of saved.withFields(answer.fields, kept)) process.stdout.write(chunk)
    return EXIT.ok
  },
})

const check = command({
  usage: 'check',
  summary: 'Check what a message has paid, and record its delivery',
  flags: { to, dir, json },
  examples: [
    ['mail check --to bob@b.test --dir net/b.test < bonded.eml', 'Exit 0 if it passes for each recipient'],
  ],
  async run(args) {
    const { results } = (await submit('check', args)).answer
    const lines = results.map((one) => {
      const unpaid = canonicalAddress(one.recipient) ? 'no postage' : 'that is not a full mail address'
      const grounds = one.reason ? why(one) : (one.postage ?? unpaid)
      return `${one.recipient}: ${one.result}, ${grounds}${one.junk ? '; junk' : ''}`
    })
    report(args.json, { results }, () => lines.join('\n'))
    return results.every(({ result }) => result === 'pass') ? EXIT.ok : EXIT.no
  },
})

/** What "spam" and "not spam" do to postage that is no bond. */
const DONE_TO_OTHERS = { spam: 'forfeited', ok: 'refunded' }

function verdict(name: 'spam' | 'ok', summary: string, done: string): CommandModule {
  return command({
    usage: name,
    summary,
    flags: { to, dir, json },
    examples: [[`mail ${name} --to bob@b.test --dir net/b.test < bonded.eml`, `The bond is ${done}`]],
    async run(args) {
      const { results } = (await submit(name, args)).answer
      const lines = results.map(
        (one) =>
          `${one.recipient}: ${one.postage ? `${one.postage} ${one.postage === 'bond' ? done : DONE_TO_OTHERS[name]}` : `not ${done}, ${why(one)}`}`,
      )
      report(args.json, { results }, () => lines.join('\n'))
      return results.every(({ postage }) => postage) ? EXIT.ok : EXIT.no
    },
  })
}

export default group('mail', 'Bond, check and settle a message on standard input', [
  bond,
  check,
  verdict('spam', 'Call a message spam, which revokes its bond everywhere', 'revoked'),
  verdict('ok', 'Call a message wanted, which frees its bond at once and trusts its sender', 'released'),
])
