import { existsSync } from 'node:fs'
import { Refusal } from '../../base/refusal.ts'
import type { AnswerOf } from '../../node/api.ts'
import { FATES } from '../../node/mail/history/fate.ts'
import type { TypedSearch } from '../../node/mail/history/typed-search.ts'
import { type Api, adminApi } from '../api.ts'
import { command } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { EXIT, type ExitCode, note, refuse, report } from '../output.ts'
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

type Found = AnswerOf<'GET /v1/messages'>

function listInWords({ messages, searched, days }: Found): string {
  const rows = messages.map(
    ({ at, sender, recipient, fate, why, id, queueId }) =>
      `${at} ${FATES[fate]}: from ${sender ?? '(no sender)'} to ${recipient}\n  ${why}\n  ${[queueId && `queue id ${queueId}`, id !== queueId && id].filter(Boolean).join(', ')}`,
  )
  return rows.join('\n') || `This node has no record of ${searched}. It keeps ${days} days.`
}

/** A long search answers in parts. */
async function find(api: Api, typed: TypedSearch, limit: number): Promise<Found | Refusal> {
  const messages: Found['messages'] = []
  for (let before: string | undefined; ; ) {
    const found = await api.call('GET /v1/messages', {
      query: { ...typed, before, limit: limit - messages.length },
    })
    if (found instanceof Refusal) return found
    messages.push(...found.messages)
    if (found.next === null || messages.length >= limit) return { ...found, messages }
    before = found.next
  }
}

function tell(json: boolean | undefined, answer: AnswerOf<'GET /v1/explain'>): ExitCode {
  report(json, answer, inWords)
  return answer.happenings.length > 0 ? EXIT.ok : EXIT.no
}

export default command({
  usage: 'explain [id]',
  summary: 'Find a message, and say what was decided about it and why',
  positionals: {
    id: {
      type: 'string',
      describe:
        'An address or a domain to search for, or a queue id, a Message-ID or an id from "spool list". With none and no flags, the message is read from standard input',
    },
  },
  flags: {
    from: textFlag('from', 'Search for mail from this address or domain'),
    to: textFlag('to', 'Search for mail to this address or domain'),
    since: textFlag('since', 'Search from this date or time in UTC, or for the last span such as 2h'),
    until: textFlag('until', 'Search up to this date, time or span'),
    limit: { ...countFlag('limit', 'How many messages a search shows', 1, 1000), default: 50 },
    dir,
    json,
  },
  examples: [
    ['explain anna@example.com --dir /var/lib/poebond', 'The latest mail from her or to her'],
    [
      'explain --from example.com --to bob@example.org --since 2h --dir /var/lib/poebond',
      'A narrower search',
    ],
    ['explain 4F2A81C0D3 --dir /var/lib/poebond', "One message's whole story, by the mail server's queue id"],
    ['explain --dir /var/lib/poebond < message.eml', 'By the message itself'],
  ],
  async run({ id, from, to, since, until, limit, dir, json }) {
    const api = adminApi(dir)
    const isSearch = [from, to, since, until].some((flag) => flag !== undefined)
    if (!id && !isSearch) {
      const stream = (await SavedMessage.onStandardInput()).asSent()
      return tell(json, await api.demand('POST /v1/explain', { stream }))
    }
    const story = id && !isSearch ? await api.demand('GET /v1/explain', { query: { id } }) : undefined
    if (id && story?.happenings.length === 0 && existsSync(id))
      note(`That was taken as an id. To explain the message in that file, write < ${id}`)
    // A stranger can make a Message-ID of any address, so a story never hides what a search finds.
    const found = await find(api, { text: id || undefined, from, to, since, until }, limit)
    const isId = found instanceof Refusal || !/[@.]/.test(`${id}`) || story?.happenings[0]
    if (story && isId && (found instanceof Refusal || found.messages.length === 0)) {
      if (!story.happenings[0])
        note(
          found instanceof Refusal
            ? `As a search: ${found.detail}.`
            : `There is no ${found.searched} either.`,
        )
      return tell(json, story)
    }
    if (found instanceof Refusal) return refuse(json, found)
    report(json, { happenings: [], ...story, ...found }, (all) =>
      [listInWords(all), all.happenings[0] && `That is also a message's id:\n${inWords(all)}`]
        .filter(Boolean)
        .join('\n\n'),
    )
    const held = found.messages.find(({ fate }) => fate === 'held')
    if (held && !json)
      note(`"poebond spool list --for ${held.recipient}" gives the ids that "spool release" takes.`)
    if (found.next) note('There may be older ones. Narrow the search, or raise --limit.')
    return found.messages.length > 0 ? EXIT.ok : EXIT.no
  },
})
