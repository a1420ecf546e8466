import { writeFile } from 'node:fs/promises'
import { codeOf, Fault, messageOf } from '../../base/fault.ts'
import type { AnswerOf } from '../../node/api.ts'
import { command, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { columns, report } from '../output.ts'
import { accountFlags, getCommand, kitCommand, solveCommand } from './ticket/getting.ts'
import { cancelCommand, payCommand, refundCommand } from './ticket/spending.ts'

const accounts = () => import('./ticket/account.ts')

const owner = {
  type: 'string',
  describe: "An account's id, or a user's address. The default is the node's own",
} as const

const balance = command({
  usage: 'balance [owner]',
  summary: "Count an account's tickets",
  positionals: { owner },
  flags: { ...accountFlags, json },
  examples: [['ticket balance --dir net/a.test', 'Of the account that "ticket get" uses there']],
  async run({ owner, dir, account, json }) {
    const { openAccount, ticketApi } = await accounts()
    const inWords = ({ balance }: { balance: number }): string => String(balance)
    if (owner === undefined)
      return report(json, await (await openAccount({ dir, account })).balance(), inWords)
    if (dir === undefined) throw new Fault('usage', "Only a node's operator can ask for others. Add --dir.")
    const api = await ticketApi(dir)
    return report(json, await api.demand('GET /v1/tickets/balance', { query: { owner } }), inWords)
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
    const answer = await api.demand('POST /v1/tickets/grant', { body: { owner, count } })
    return report(json, answer, ({ balance }) => `${count} granted; the balance is ${balance}`)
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
    return report(json, { account: account.id }, () => account.id)
  },
})

const status = command({
  usage: 'status',
  summary: "Show the ticket server's prices, counts and federation",
  flags: { dir, json },
  examples: [['ticket status --dir net/a.test', 'Also which issuers failed when last asked']],
  async run({ dir, json }) {
    const api = await (await accounts()).ticketApi(dir)
    return report(json, await api.demand('GET /v1/tickets'), figuresInWords)
  },
})

function figuresInWords(figures: AnswerOf<'GET /v1/tickets'>): string {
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
  getCommand,
  cancelCommand,
  refundCommand,
  payCommand,
  balance,
  grant,
  open,
  kitCommand,
  solveCommand,
  status,
])
