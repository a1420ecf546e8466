import { adminApi } from '../api.ts'
import { command } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, EXIT, report } from '../output.ts'

export default command({
  usage: 'recall [isp]',
  summary: 'List the mail that convicted ISPs delivered here',
  positionals: { isp: { type: 'string', describe: "One convict's domain or key" } },
  flags: { dir, json },
  examples: [['recall rogue.test --dir net/b.test', 'Each message and its recipient']],
  async run({ isp, dir, json }) {
    const answer = await adminApi(dir).demand('GET /v1/recall', { query: { isp: isp || undefined } })
    const blocks = answer.convicts.map(({ domain, key, messages }) => {
      const rows = messages.map((one) => [`  ${one.at}`, one.sender ?? '', one.recipient, one.messageId])
      return `${domain} (${key})\n${columns(rows) || '  It delivered nothing here.'}`
    })
    const none = isp ? `${isp} is not convicted here.` : 'No ISP is convicted here.'
    report(json, answer, () => blocks.join('\n') || none)
    return isp && blocks.length === 0 ? EXIT.no : EXIT.ok
  },
})
