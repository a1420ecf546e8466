import type { CommandModule } from 'yargs'
import { csvField } from '../../base/csv.ts'
import { type Reason, Refusal } from '../../base/refusal.ts'
import { readNumber } from '../../base/typed-number.ts'
import type { JournalEntry } from '../../node/schemes/pennies/bank.ts'
import type { PennyBalance } from '../../node/schemes/pennies/books.ts'
import { type Audit, findingsOf } from '../../node/schemes/pennies/findings.ts'
import type { PennyFigures } from '../../node/schemes/pennies/routes.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, type ExitCode, refuse, report } from '../output.ts'

/** A table for each part that has anything to show. */
function figuresInWords(figures: PennyFigures): string {
  const { bank, certified, deposit, held, inTransit, selling, peers, orders, requests, asBank } = figures
  const summary = {
    bank: bank.domain,
    certified,
    deposit,
    'held by users': held,
    'in transit': inTransit,
    selling,
    ...(asBank && { 'issued by the bank': asBank.issued }),
  }
  const credit = { paid: 'paid', inTransit: 'in transit', received: 'received' }
  const tables = [
    Object.entries(summary).map((row) => row.map(cell)),
    rowsOf(peers, { domain: 'peer', certified: 'certified', ...credit }),
    rowsOf(orders, { id: 'our order', kind: 'to', amount: 'e-pennies' }),
    rowsOf(requests, { id: 'request', user: 'from', side: 'to', amount: 'e-pennies', at: 'since' }),
    rowsOf(asBank?.members ?? [], { domain: 'member', bought: 'bought', sold: 'sold', backing: 'backing' }),
    rowsOf(asBank?.orders ?? [], { id: 'order to rule on', domain: 'from', kind: 'to', amount: 'e-pennies' }),
  ]
  const parts = tables.flatMap((rows) => (rows.length > 1 ? columns(rows) : []))
  if (asBank?.lastAudit)
    parts.push(`The last audit, at ${asBank.lastAudit.at}:\n${auditInWords(asBank.lastAudit)}`)
  return parts.join('\n\n')
}

function auditInWords(audit: Audit): string {
  return findingsOf(audit).join('\n')
}

function entryInWords({ domain, key, event, amount }: JournalEntry): string {
  return `${domain}: ${event}, ${amount === null ? `key ${key}` : `${amount} e-pennies`}`
}

const JOURNAL_COLUMNS = ['serial', 'at', 'event', 'domain', 'key', 'order', 'amount', 'memo'] as const

function journalAsCsv(entries: readonly JournalEntry[]): string {
  const rows = entries.map((entry) => JOURNAL_COLUMNS.map((name) => csvField(String(entry[name] ?? ''))))
  return [JOURNAL_COLUMNS, ...rows].map((row) => row.join(',')).join('\n')
}

function rowsOf<T>(records: readonly T[], headings: { [Name in keyof T]?: string }): string[][] {
  const names = Object.keys(headings) as (keyof T)[]
  return [headings, ...records].map((record) => names.map((name) => cell(record[name])))
}

function cell(value: unknown): string {
  return typeof value === 'boolean' ? (value ? 'yes' : 'no') : String(value)
}

const argument = (describe: string) => ({ type: 'string', demandOption: true, describe }) as const
const address = argument("A user's mail address")
const amount = argument('A whole number of e-pennies')
const reference = textFlag('reference', 'Your name for this trade. A second one with it is refused')

/** Refusals that mean that the command was wrong, or went to the wrong node. */
const MISTAKES: readonly Reason[] = ['malformed', 'not-our-sender', 'not-taking-part']

/** As `report`, but any other refusal that is printed in words begins with its reason. */
function show<T>(json: boolean | undefined, answer: T | Refusal, inWords: (result: T) => string): ExitCode {
  if (!(answer instanceof Refusal)) return report(json, answer, inWords)
  const { reason, detail } = answer
  const isPlain = json || MISTAKES.includes(reason)
  return refuse(json, isPlain ? answer : new Refusal(reason, `${reason}: ${detail}`), MISTAKES)
}

/** Text that is not an amount is sent as it is, so that the node's refusal can quote it. */
function amountOf(text: string): number | string {
  const amount = readNumber(text, { min: 0, max: Number.MAX_SAFE_INTEGER, isWhole: true })
  return amount instanceof Refusal ? text : amount
}

const balanceInWords = ({ balance, freeLeft }: PennyBalance): string =>
  `${balance} e-pennies, ${freeLeft} free messages left today`

const balance = command({
  usage: 'balance <address>',
  summary: "Show a user's e-pennies and free messages",
  positionals: { address },
  flags: { dir, json },
  examples: [['pennies balance alice@a.test --dir net/a.test', 'Free messages come back at midnight UTC']],
  run: async ({ address, dir, json }) =>
    show(json, await adminApi(dir).call('GET /v1/pennies/balance', { query: { address } }), balanceInWords),
})

function trade(side: 'buy' | 'sell', summary: string): CommandModule {
  return command({
    usage: `${side} <address> <amount>`,
    summary,
    positionals: { address, amount },
    flags: { reference, dir, json },
    examples: [[`pennies ${side} alice@a.test 5 --dir net/a.test`, 'The money changes hands elsewhere']],
    async run({ address, amount, reference, dir, json }) {
      const body = { side, address, amount: amountOf(amount), reference }
      return show(json, await adminApi(dir).call('POST /v1/pennies/trade', { body }), balanceInWords)
    },
  })
}

function order(side: 'buy' | 'sell', summary: string): CommandModule {
  return command({
    usage: `${side} <amount>`,
    summary,
    positionals: { amount },
    flags: { reference, dir, json },
    examples: [
      [`pennies deposit ${side} 500 --dir net/b.test`, "Prints the order's id, for the bank to confirm"],
    ],
    async run({ amount, reference, dir, json }) {
      const body = { side, amount: amountOf(amount), reference }
      return show(json, await adminApi(dir).call('POST /v1/pennies/order', { body }), ({ id }) => id)
    },
  })
}

const status = command({
  usage: 'status',
  summary: "Show the ISP's deposit, its peers, open orders and users' requests",
  flags: { dir, json },
  examples: [['pennies status --dir net/a.test', 'At the bank it also lists the members and their orders']],
  run: async ({ dir, json }) => show(json, await adminApi(dir).call('GET /v1/pennies'), figuresInWords),
})

const audit = command({
  usage: 'audit',
  summary: 'At the bank: compare what each pair of ISPs says it sent and received',
  flags: {
    wait: countFlag('wait', 'Seconds to wait for each round of answers (default 10)', 1, 25),
    dir,
    json,
  },
  examples: [['pennies audit --dir net/a.test', 'Exit 0 only if every ISP answered, and all agree']],
  async run({ wait, dir, json }) {
    const found = await adminApi(dir).demand('POST /v1/pennies/bank/audit', { body: { wait } })
    report(json, found, auditInWords)
    return found.clean ? EXIT.ok : EXIT.no
  },
})

const certify = command({
  usage: 'certify <domain>',
  summary: 'Let an ISP send and receive e-pennies',
  positionals: { domain: argument("The ISP's own domain") },
  flags: { key: textFlag('key', 'The key that the domain must publish'), dir, json },
  examples: [['pennies bank certify b.test --dir net/a.test', 'Every member is told']],
  async run({ domain, key, dir, json }) {
    const entry = await adminApi(dir).call('POST /v1/pennies/bank/certify', { body: { domain, key } })
    return show(json, entry, entryInWords)
  },
})

const withdraw = command({
  usage: 'withdraw <isp>',
  summary: "Withdraw an ISP's certificate",
  positionals: { isp: argument('Its domain or its key') },
  flags: { dir, json },
  examples: [['pennies bank withdraw b.test --dir net/a.test', 'Certify it again to undo this']],
  run: async ({ isp, dir, json }) =>
    show(json, await adminApi(dir).call('POST /v1/pennies/bank/withdraw', { body: { isp } }), entryInWords),
})

function ruling(verb: 'confirm' | 'decline', summary: string): CommandModule {
  return command({
    usage: `${verb} <order>`,
    summary,
    positionals: { order: argument('Its id, from "pennies status"') },
    flags: { memo: textFlag('memo', 'Words for the journal'), dir, json },
    examples: [[`pennies bank ${verb} ORDER --memo "transfer 4711" --dir net/a.test`, 'The ISP is told']],
    async run({ order, memo, dir, json }) {
      const body = { order, confirmed: verb === 'confirm', memo }
      return show(json, await adminApi(dir).call('POST /v1/pennies/bank/rule', { body }), entryInWords)
    },
  })
}

function answer(verb: 'confirm' | 'decline', summary: string, note: string): CommandModule {
  return command({
    usage: `${verb} <request>`,
    summary,
    positionals: { request: argument('Its id, from "pennies status"') },
    flags: { dir, json },
    examples: [[`pennies ${verb} REQUEST --dir net/a.test`, note]],
    async run({ request, dir, json }) {
      const body = { request, confirmed: verb === 'confirm' }
      return show(
        json,
        await adminApi(dir).call('POST /v1/pennies/rule', { body }),
        ({ user, side, amount, state }) => `${state}: the request of ${user} to ${side} ${amount} e-pennies`,
      )
    },
  })
}

const journal = command({
  usage: 'journal',
  summary: 'Export all that the bank has done, as CSV',
  flags: { dir, json },
  examples: [['pennies bank journal --dir net/a.test > journal.csv', 'Oldest first']],
  async run({ dir, json }) {
    const api = adminApi(dir)
    const entries: JournalEntry[] = []
    for (;;) {
      const query = { after: entries.at(-1)?.serial ?? 0 }
      const page = await api.demand('GET /v1/pennies/bank/journal', { query })
      if (page.entries.length === 0) return report(json, { entries }, () => journalAsCsv(entries))
      entries.push(...page.entries)
    }
  },
})

export default group('pennies', 'Postage that pays the recipient', [
  balance,
  trade('buy', "Move e-pennies that a user has bought out of the ISP's deposit"),
  trade('sell', "Cash in a user's e-pennies, which go to the ISP's deposit"),
  status,
  answer(
    'confirm',
    "Carry out a user's request to buy or cash e-pennies",
    'Confirm a sale before you pay for it',
  ),
  answer('decline', "Turn a user's request down", 'What was set aside goes back to the user'),
  group('deposit', "Trade the ISP's deposit with the bank", [
    order('buy', 'Order e-pennies from the bank'),
    order('sell', 'Offer e-pennies back to the bank'),
  ]),
  audit,
  group('bank', 'Run the bank', [
    certify,
    withdraw,
    ruling('confirm', "Say that an order's money has changed hands"),
    ruling('decline', 'Turn an order down'),
    journal,
  ]),
])
