import type { CommandModule } from 'yargs'
import { Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import { splitAddresses } from '../../node/config/typed-address.ts'
import type { PostageOutcome } from '../../node/mail/routes.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { EXIT, note, print, refuse, report } from '../output.ts'
import { SavedMessage } from '../saved-message.ts'

const to = {
  type: 'string',
  array: true,
  requiresArg: true,
  demandOption: 'Name an envelope recipient with --to.',
  describe: 'An envelope recipient; may be repeated, or a list with commas',
} as const

/** The request that streams a message to the node. */
function requestFor(saved: SavedMessage, to: readonly string[], keep?: Buffer[]) {
  return { query: { to: to.flatMap(splitAddresses) }, stream: saved.asSent(keep) }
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
  async run({ to, dir, json }) {
    const kept: Buffer[] = []
    const saved = await SavedMessage.onStandardInput()
    const answer = await adminApi(dir).call('POST /v1/mail/bond', requestFor(saved, to, kept))
    if (answer instanceof Refusal)
      return refuse(json, answer, answer.reason === 'frozen' ? [] : [answer.reason])
    for (const one of answer.results) if (!one.postage) note(`${one.recipient}: unbonded, ${why(one)}`)
    if (json) print(JSON.stringify(answer))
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
  async run({ to, dir, json }) {
    const request = requestFor(await SavedMessage.onStandardInput(), to)
    const { results } = await adminApi(dir).demand('POST /v1/mail/check', request)
    const lines = results.map((one) => {
      const unpaid = canonicalAddress(one.recipient) ? 'no postage' : 'that is not a full mail address'
      const grounds = one.reason ? why(one) : (one.postage ?? unpaid)
      return `${one.recipient}: ${one.result}, ${grounds}${one.junk ? '; junk' : ''}`
    })
    report(json, { results }, () => lines.join('\n'))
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
    async run({ to, dir, json }) {
      const request = requestFor(await SavedMessage.onStandardInput(), to)
      const { results } = await adminApi(dir).demand(`POST /v1/mail/${name}`, request)
      const lines = results.map((one) => {
        if (!one.postage) return `${one.recipient}: not ${done}, ${why(one)}`
        return `${one.recipient}: ${one.postage} ${one.postage === 'bond' ? done : DONE_TO_OTHERS[name]}`
      })
      report(json, { results }, () => lines.join('\n'))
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
