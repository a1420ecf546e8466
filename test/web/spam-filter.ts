import { MailServer } from '../support/milter.ts'

let count = 0

/** Passes a message through both of a node's listeners, and between them gives it a score as SpamAssassin would. */
export async function passFilter({ listeners }, given, score) {
  const message = { queueId: `SCORED${++count}`, ...given }
  const [first, last] = [
    await MailServer.visit(listeners.milter),
    await MailServer.visit(listeners.milterLast),
  ]
  const answers = [await first.begin(message), await last.begin(message)]
  const { fields } = await first.finish(message, answers[0])
  const status = ['X-Spam-Status', `${score >= 5 ? 'Yes' : 'No'}, score=${score} required=5.0`]
  return last.finish({ ...message, fields: [status, ...fields] }, answers[1])
}
