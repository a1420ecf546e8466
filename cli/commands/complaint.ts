import { createReadStream } from 'node:fs'
import { codeOf, Fault, messageOf } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import type { FeedbackReport } from '../../node/mail/complaints/report.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, report } from '../output.ts'
import { SavedMessage } from '../saved-message.ts'

const positionals = {
  file: { type: 'string', describe: 'A saved message. With none, standard input is read' },
} as const

/** As much of the message as a report needs. */
async function startOf(file: string | undefined): Promise<Buffer> {
  const { REPORT_BYTES } = await import('../../node/mail/complaints/report.ts')
  const opening = file ? SavedMessage.open(createReadStream(file), file) : SavedMessage.onStandardInput()
  const saved = await opening.catch((error) => {
    throw codeOf(error) ? new Fault('usage', `cannot read ${file}: ${messageOf(error)}`, error) : error
  })
  let start = Buffer.alloc(0)
  for await (const chunk of saved.asSent())
    if (start.length < REPORT_BYTES) start = Buffer.concat([start, chunk])
  return start
}

function inWords({ type, messageId, sender, honeypot }: FeedbackReport): string {
  return [
    type,
    messageId && `about ${messageId}`,
    sender && `from ${sender}`,
    honeypot && `at a honeypot (${honeypot.kind})`,
  ]
    .filter(Boolean)
    .join(' ')
}

const read = command({
  usage: 'read [file]',
  summary: 'Say what kind of feedback report a message is. It needs no node',
  positionals,
  flags: { json },
  examples: [['complaint read report.eml --json', 'The type is null for a message that is no report']],
  async run({ file, json }) {
    const { readReport } = await import('../../node/mail/complaints/report.ts')
    const found = await readReport(await startOf(file))
    return report(json, found ?? { type: null }, () =>
      found ? inWords(found) : 'This is not a feedback report.',
    )
  },
})

const count = command({
  usage: 'count [file]',
  summary: 'Count a report against the user whose message it is about',
  positionals,
  flags: { dir, json },
  examples: [
    [
      'complaint count report.eml --dir /var/lib/poebond',
      'For a report that did not come through the milter',
    ],
  ],
  async run({ file, dir, json }) {
    const answer = await adminApi(dir).call('POST /v1/complaints', { stream: [await startOf(file)] })
    if (!(answer instanceof Refusal))
      return report(json, { counted: true, ...answer }, ({ sender }) => `counted against ${sender}`)
    report(json, { counted: false, ...answer }, ({ reason, detail }) => `not counted, ${reason} (${detail})`)
    return EXIT.no
  },
})

const list = command({
  usage: 'list',
  summary: 'List the complaints that have counted against our users',
  flags: { from: textFlag('from', "Only those about this address's mail"), dir, json },
  examples: [['complaint list --dir /var/lib/poebond', 'The latest come first']],
  async run({ from, dir, json }) {
    const answer = await adminApi(dir).demand('GET /v1/complaints', { query: { sender: from || undefined } })
    const rows = answer.complaints.map(({ at, sender, type, messageId, honeypot }) => {
      return [at, sender, honeypot ? 'honeypot' : type, messageId]
    })
    return report(json, answer, () => columns(rows) || 'There are no complaints.')
  },
})

export default group('complaint', 'Read and count feedback reports (RFC 5965)', [read, count, list])
