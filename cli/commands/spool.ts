import type { CopySummary } from '../../node/mail/spool/listing.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, note, report } from '../output.ts'

function row({ id, state, sender, recipient, deadline, lastError, why }: CopySummary): string[] {
  const outlook = lastError ?? (deadline ? `until ${deadline}` : '')
  return [id, state, sender ?? '(no sender)', recipient, outlook, why]
}

const list = command({
  usage: 'list',
  summary: 'List the copies that are held, waiting or not yet handed back',
  flags: {
    from: textFlag('from', 'Only those from this address'),
    for: textFlag('for', 'Only those that are held for this mailbox, or @domain'),
    dir,
    json,
  },
  examples: [['spool list --dir /var/lib/poebond', 'The soonest due come first']],
  async run({ from, for: recipient, dir, json }) {
    const query = { sender: from || undefined, recipient: recipient || undefined }
    const answer = await adminApi(dir).demand('GET /v1/spool', { query })
    report(json, answer, ({ copies }) => columns(copies.map(row)) || 'There are no copies.')
    if (answer.more) note('There are more. Narrow the list with --from or --for.')
    return EXIT.ok
  },
})

const onCopy = (name: string, summary: string) => ({
  usage: `${name} <id>`,
  summary,
  positionals: { id: { type: 'string', demandOption: true, describe: 'From "spool list"' } } as const,
  flags: { dir, json },
  examples: [[`spool ${name} ID --dir /var/lib/poebond`, summary]] as const,
})

const show = command({
  ...onCopy('show', "Print a copy's state and header"),
  async run({ id, dir, json }) {
    const answer = await adminApi(dir).call('GET /v1/spool/:id', { params: { id: id.trim() } })
    return report(json, answer, (copy) => `${columns([row(copy)])}\n\n${copy.header}`)
  },
})

const settle = (action: 'release' | 'drop', summary: string, outcome: string) =>
  command({
    ...onCopy(action, summary),
    async run({ id, dir, json }) {
      const answer = await adminApi(dir).call(`POST /v1/spool/:id/${action}`, { params: { id: id.trim() } })
      return report(json, answer, ({ recipient }) => `The copy for ${recipient} ${outcome}.`)
    },
  })

const retry = command({
  usage: 'retry',
  summary: 'Look at every copy now',
  flags: { dir, json },
  examples: [['spool retry --dir /var/lib/poebond', 'After mending the mail server, or easing the policy']],
  async run({ dir, json }) {
    const answer = await adminApi(dir).demand('POST /v1/spool/retry')
    return report(json, answer, ({ copies }) => `Copies to be looked at: ${copies}`)
  },
})

export default group('spool', 'See and steer the mail that this node is keeping', [
  list,
  show,
  settle(
    'release',
    'Send a copy on without waiting for postage',
    'is released, and goes as soon as the mail server takes it',
  ),
  settle('drop', 'Delete a copy for good', 'is deleted'),
  retry,
])
