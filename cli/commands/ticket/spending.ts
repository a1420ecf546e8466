import { buffer } from 'node:stream/consumers'
import { Fault } from '../../../base/fault.ts'
import { isTemporary, Refusal } from '../../../base/refusal.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'
import { fromResults, inBatches, MAX_ITEMS, type Results } from '../../../tickets/answers.ts'
import { serverUrl, URL_RULE } from '../../../tickets/connection.ts'
import { MAX_TICKETS } from '../../../tickets/mail-field.ts'
import { subjectHash } from '../../../tickets/ticket.ts'
import { publicApi } from '../../api.ts'
import { command } from '../../command.ts'
import { dir, json, textFlag } from '../../flags.ts'
import { EXIT, type ExitCode, report } from '../../output.ts'

const tickets = {
  type: 'string',
  array: true,
  describe: 'With none, one on each line of standard input',
} as const

/** Far longer than any ticket, and short enough that a thousand fit in one request. */
const LONGEST = 900

async function givenTickets(args: readonly string[] = []): Promise<readonly string[]> {
  if (args.length > 0) return args
  const lines = process.stdin.isTTY ? [] : decodeSavedText(await buffer(process.stdin)).split('\n')
  const filled = lines.map((line) => line.trim()).filter((line) => line !== '')
  if (filled.length === 0) throw new Fault('usage', 'Give tickets as arguments or on standard input.')
  return filled
}

interface Spending {
  /** How many tickets one request may hold. */
  readonly most: number
  send(tickets: string[]): Promise<Results<object>>
  /** The line for a ticket that was taken. */
  readonly done: string
}

/** Prints a line for each ticket. An issuer out of reach is no clean "no", so it has the exit code of a fault. */
async function spend(
  args: { tickets?: string[]; json?: boolean },
  { most, send, done }: Spending,
): Promise<ExitCode> {
  const spendBatch = async (lines: string[]): Promise<ExitCode[]> => {
    const tickets = lines.map((line) =>
      line.replace(/[^!-~]/g, (odd) => (odd.trim() ? '?' : '')).slice(0, LONGEST),
    )
    return fromResults(await send(tickets)).map((outcome, index) => {
      const ok = !(outcome instanceof Refusal)
      report(args.json, { ticket: lines[index], ok, reason: null, detail: null, ...outcome }, () =>
        ok ? done : `${outcome.reason}: ${outcome.detail}`,
      )
      return ok ? EXIT.ok : isTemporary(outcome.reason) ? EXIT.fault : EXIT.no
    })
  }
  const codes = await inBatches(await givenTickets(args.tickets), spendBatch, most)
  return [EXIT.fault, EXIT.no].find((code) => codes.includes(code)) ?? EXIT.ok
}

async function settle(
  operation: 'cancel' | 'refund',
  args: { tickets?: string[]; dir: string; json?: boolean },
  terms: { subject?: string; refund?: boolean } = {},
): Promise<ExitCode> {
  const api = await (await import('./account.ts')).ticketApi(args.dir)
  return spend(args, {
    most: MAX_ITEMS,
    send: (tickets) => api.demand(`POST /v1/tickets/${operation}`, { body: { tickets, ...terms } }),
    done: operation === 'refund' ? 'refunded' : terms.refund ? 'cancelled and refunded' : 'cancelled',
  })
}

export const cancelCommand = command({
  usage: 'cancel [tickets..]',
  summary: 'Spend tickets from any issuer of the federation',
  positionals: { tickets },
  flags: {
    subject: textFlag('subject', 'What they must be bound to'),
    refund: { type: 'boolean', describe: 'Refund them at once' },
    dir,
    json,
  },
  examples: [['ticket cancel TICKET --dir net/b.test', 'Only the first cancel of a ticket succeeds']],
  run: ({ subject, refund, ...args }) =>
    settle('cancel', args, { refund, subject: subject === undefined ? undefined : subjectHash(subject) }),
})

export const refundCommand = command({
  usage: 'refund [tickets..]',
  summary: 'Give tickets that this node cancelled back to their accounts',
  positionals: { tickets },
  flags: { dir, json },
  examples: [['ticket refund TICKET --dir net/b.test', 'A repeat succeeds and credits nothing']],
  run: (args) => settle('refund', args),
})

export const payCommand = command({
  usage: 'pay <link> [tickets..]',
  summary: 'Free your held mail, one message for each ticket',
  positionals: {
    link: { type: 'string', demandOption: true, describe: 'From the notice that your mail is waiting' },
    tickets,
  },
  flags: { json },
  examples: [['ticket pay https://bonds.example.com/pay/TOKEN TICKET', 'It needs no node of your own']],
  async run(args) {
    const link = serverUrl(args.link.trim().replace(/^<(.*)>$/, '$1'))
    if (!link) throw new Fault('usage', `The link must be ${URL_RULE}, not "${args.link}".`)
    const api = publicApi(link.href)
    return spend(args, {
      most: MAX_TICKETS,
      send: (tickets) => api.demand('v1/tickets', { json: { tickets } }),
      done: 'paid for your message',
    })
  },
})
