import { writeFile } from 'node:fs/promises'
import { buffer } from 'node:stream/consumers'
import { codeOf, Fault, messageOf } from '../../bonds/fault.ts'
import { isTemporary, Refusal } from '../../bonds/refusal.ts'
import type { AccountBalance } from '../../node/http/ticket-admin-routes.ts'
import { decodeSavedText } from '../../node/saved-text.ts'
import type { TicketFigures } from '../../node/tickets/tickets.ts'
import { inBatches } from '../../tickets/answers.ts'
import { subjectHash } from '../../tickets/ticket.ts'
import { command, EXIT, type ExitCode, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { columns, report } from '../output.ts'
import { get, kit, purseFlags, solve } from '../ticket-getting.ts'

const accounts = () => import('../ticket-account.ts')

const tickets = {
  type: 'string',
  array: true,
  describe: 'With none, one on each line of standard input',
} as const
const owner = {
  type: 'string',
  describe: "An account's id, or a user's address. The default is the node's own",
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

/** Prints a line for each ticket. An issuer out of reach is no clean "no", so it has the exit code of a fault. */
async function settle(
  operation: 'cancel' | 'refund',
  args: { tickets?: string[]; dir: string; json?: boolean },
  terms: { subject?: string; refund?: boolean } = {},
): Promise<ExitCode> {
  const { ticketApi, callBatch } = await accounts()
  const api = await ticketApi(args.dir)
  const done = operation === 'refund' ? 'refunded' : terms.refund ? 'cancelled and refunded' : 'cancelled'
  const codes = await inBatches(await givenTickets(args.tickets), async (batch) => {
    const tickets = batch.map((line) =>
      line.replace(/[^!-~]/g, (odd) => (odd.trim() ? '?' : '')).slice(0, LONGEST),
    )
    return (await callBatch(api, operation, { tickets, ...terms })).map((outcome, index) => {
      const { reason = null, detail = null } = outcome instanceof Refusal ? outcome : {}
      report(args.json, { ticket: batch[index], ok: !reason, reason, detail }, () =>
        reason ? `${reason}: ${detail}` : done,
      )
      return reason ? (isTemporary(reason) ? EXIT.fault : EXIT.no) : EXIT.ok
    })
  })
  return [EXIT.fault, EXIT.no].find((code) => codes.includes(code)) ?? EXIT.ok
}

const cancel = command({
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

const refund = command({
  usage: 'refund [tickets..]',
  summary: 'Give tickets that this node cancelled back to their accounts',
  positionals: { tickets },
  flags: { dir, json },
  examples: [['ticket refund TICKET --dir net/b.test', 'A repeat succeeds and credits nothing']],
  run: (args) => settle('refund', args),
})

const balance = command({
  usage: 'balance [owner]',
  summary: "Count an account's tickets",
  positionals: { owner },
  flags: { ...purseFlags, json },
  examples: [['ticket balance --dir net/a.test', 'Of the account that "ticket get" uses there']],
  async run({ owner, dir, account, json }) {
    const { openPurse, ticketApi } = await accounts()
    let answer: AccountBalance
    if (owner === undefined) answer = await (await openPurse({ dir, account })).balance()
    else if (dir === undefined)
      throw new Fault('usage', "Only a node's operator can ask for others. Add --dir.")
    else answer = await (await ticketApi(dir)).demand('v1/tickets/balance', { query: [['owner', owner]] })
    report(json, answer, ({ balance }) => String(balance))
    return EXIT.ok
  },
})

const grant = command({
  usage: 'grant [owner]',
  summary: 'Give an account a stockpile of tickets',
  positionals: { owner },
  flags: { count: { ...countFlag('count', 'How many', 1, 1_000_000_000), demandOption: true }, dir, json },
  examples: [['ticket grant alice@a.test --count 1000 --dir net/a.test', "For Alice's mail"]],
  async run({ owner, count, dir, json }) {
    const api = await (await accounts()).ticketApi(dir)
    const answer = await api.demand<AccountBalance>('v1/tickets/grant', { json: { owner, count } })
    report(json, answer, ({ balance }) => `${count} granted; the balance is ${balance}`)
    return EXIT.ok
  },
})

const open = command({
  usage: 'open <server>',
  summary: 'Open an anonymous account at any ticket server, and print its id',
  positionals: { server: { type: 'string', demandOption: true, describe: "The server's URL" } },
  flags: { out: { ...textFlag('out', "The file to keep the account's key in"), demandOption: true }, json },
  examples: [['ticket open https://tickets.example.com --out me.json', 'Then pass --account me.json']],
  async run({ server, out, json }) {
    const { account } = await (await import('../../tickets/client.ts')).TicketClient.open(server)
    const saved = `${JSON.stringify({ server, ...account }, null, 2)}\n`
    await writeFile(out, saved, { flag: 'wx', mode: 0o600 }).catch((error) => {
      const why = codeOf(error) === 'EEXIST' ? 'it exists, and is never overwritten' : messageOf(error)
      throw new Fault('usage', `cannot write ${out}: ${why}`, error)
    })
    report(json, { account: account.id }, () => account.id)
    return EXIT.ok
  },
})

const status = command({
  usage: 'status',
  summary: "Show the ticket server's prices, counts and federation",
  flags: { dir, json },
  examples: [['ticket status --dir net/a.test', 'Also which issuers failed when last asked']],
  async run({ dir, json }) {
    report(json, await (await (await accounts()).ticketApi(dir)).demand<TicketFigures>('v1/tickets'), inWords)
    return EXIT.ok
  },
})

function inWords(figures: TicketFigures): string {
  const { issuer, key, challenges, lifeDays, kits, prepaid, granted, cancelled, refunded } = figures
  const prices = challenges.map(({ kind, bits }) => (bits ? `${kind} (${bits} bits)` : kind))
  return columns([
    ['issuer', issuer],
    ['key', key],
    ['challenges', prices.join(', ') || 'none'],
    ['life', `${lifeDays} days`],
    ['issued', `${kits} as kits, ${prepaid} from balances; ${granted} granted`],
    ['spent', `${cancelled} cancelled, ${refunded} refunded`],
    ['refunds to send', String(figures.refundsOwed)],
    ...figures.federation.map(({ issuer, url, trouble }) => [
      'federated',
      `${issuer} at ${url}${trouble ? `: ${trouble}` : ''}`,
    ]),
  ])
}

export default group('ticket', 'Get, cancel and refund tickets', [
  get,
  cancel,
  refund,
  balance,
  grant,
  open,
  kit,
  solve,
  status,
])
