import { existsSync } from 'node:fs'
import type { AnswerOf } from '../../node/api.ts'
import { adminApi } from '../api.ts'
import { command } from '../command.ts'
import { dir, json } from '../flags.ts'
import { EXIT, note, report } from '../output.ts'
import { SavedMessage } from '../saved-message.ts'

function inWords({ happenings }: AnswerOf<'GET /v1/explain'>): string {
  const blocks = happenings.map(({ at, kind, name, sender, arrival, outcomes }) => {
    const facts = [
      sender && `from ${sender}`,
      arrival.login && `login ${arrival.login}`,
      arrival.client && `client ${arrival.client}`,
      arrival.queueId && `queue id ${arrival.queueId}`,
    ]
    const lines = outcomes.map(({ recipient, action, result, reason, why }) => {
      const verdict = [result, reason].filter(Boolean).join(', ')
      return `  ${recipient && `${recipient}: `}${action}${verdict && ` (${verdict})`}: ${why}`
    })
    return [`${at} ${kind} ${name} ${facts.filter(Boolean).join(', ')}`, ...lines].join('\n')
  })
  return blocks.join('\n') || 'This node has no record of that message. See log.history_days.'
}

export default command({
  usage: 'explain [id]',
  summary: 'Say what was decided about a message, and why',
  positionals: {
    id: {
      type: 'string',
      describe: 'A queue id or a Message-ID. With none, the message is read from standard input',
    },
  },
  flags: { dir, json },
  examples: [
    ['explain 4F2A81C0D3 --dir /var/lib/poebond', "By the mail server's queue id"],
    ['explain --dir /var/lib/poebond < message.eml', 'By the message itself'],
  ],
  async run({ id, dir, json }) {
    const api = adminApi(dir)
    const answer = id
      ? await api.demand('GET /v1/explain', { query: { id } })
      : await api.demand('POST /v1/explain', { stream: (await SavedMessage.onStandardInput()).asSent() })
    report(json, answer, inWords)
    if (id && answer.happenings.length === 0 && existsSync(id))
      note(`That was taken as an id. To explain the message in that file, write < ${id}`)
    return answer.happenings.length > 0 ? EXIT.ok : EXIT.no
  },
})
