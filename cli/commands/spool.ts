import type { CommandModule } from 'yargs'
import { Refusal } from '../../base/refusal.ts'
import type { CopySummary, SpoolAnswers } from '../../node/mail/spool/routes.ts'
import { adminApi } from '../api.ts'
import { command, EXIT, group } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, note, report } from '../output.ts'

function row({ id, state, sender, recipient, deadline, lastError }: CopySummary): string[] {
  return [id, state, sender ?? '(no sender)', recipient, lastError ?? (deadline ? `until ${deadline}` : '')]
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
    const answer = await (await adminApi(dir)).demand<SpoolAnswers['list']>('v1/spool', {
      query: Object.entries({ sender: from, recipient }).filter((one): one is [string, string] =>
        Boolean(one[1]),
      ),
    })
    report(json, answer, ({ copies }) => columns(copies.map(row)) || 'There are no copies.')
    if (answer.more) note('There are more. Narrow the list with --from or --for.')
    return EXIT.ok
  },
})

function onCopy(
  name: string,
  summary: string,
  inWords: (copy: SpoolAnswers['show']) => string,
): CommandModule {
  return command({
    usage: `${name} <id>`,
    summary,
    positionals: { id: { type: 'string', demandOption: true, describe: 'From "spool list"' } },
    flags: { dir, json },
    examples: [[`spool ${name} ID --dir /var/lib/poebond`, summary]],
    async run({ id, dir, json }) {
      const api = await adminApi(dir)
      const route = `v1/spool/${encodeURIComponent(id.trim())}`
      const copy = await (name === 'show'
        ? api.call<SpoolAnswers['show']>(route)
        : api.call<SpoolAnswers['show']>(`${route}/${name}`, { method: 'POST' }))
      if (copy instanceof Refusal) report(json, copy, ({ detail }) => detail)
      else report(json, copy, inWords)
      return copy instanceof Refusal ? EXIT.no : EXIT.ok
    },
  })
}

const retry = command({
  usage: 'retry',
  summary: 'Look at every copy now',
  flags: { dir, json },
  examples: [['spool retry --dir /var/lib/poebond', 'After mending the mail server, or easing the policy']],
  async run({ dir, json }) {
    const answer = await (await adminApi(dir)).demand<{ copies: number }>('v1/spool/retry', {
      method: 'POST',
    })
    report(json, answer, ({ copies }) => `Copies to be looked at: ${copies}`)
    return EXIT.ok
  },
})

export default group('spool', 'See and steer the mail that this node is keeping', [
  list,
  onCopy('show', "Print a copy's state and header", (copy) => `${columns([row(copy)])}\n\n${copy.header}`),
  onCopy(
    'release',
    'Send a copy on without waiting for postage',
    ({ recipient }) => `The copy for ${recipient} is on its way.`,
  ),
  onCopy('drop', 'Delete a copy for good', ({ recipient }) => `The copy for ${recipient} is deleted.`),
  retry,
])
