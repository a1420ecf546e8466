import type { CommandModule } from 'yargs'
import { Fault } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { readNumber } from '../../base/typed-number.ts'
import type { Audit } from '../../node/schemes/pennies/audit.ts'
import type { PennyBalance } from '../../node/schemes/pennies/books.ts'
import type { PennyFigures } from '../../node/schemes/pennies/figures.ts'
import type { JournalEntry } from '../../node/schemes/pennies/journal.ts'
import {
  auditInWords,
  entryInWords,
  figuresInWords,
  journalAsCsv,
} from '../../node/schemes/pennies/reports.ts'
import type { OpenOrder } from '../../node/schemes/pennies/trading.ts'
import { adminApi, type Call } from '../api.ts'
import { command, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, type ExitCode, note, print, report } from '../output.ts'

const argument = (describe: string) => ({ type: 'string', demandOption: true, describe }) as const
const address = argument("A user's mail address")
const amount = argument('A whole number of e-pennies')
const reference = textFlag('reference', 'Your name for this trade. A second one with it is refused')

/** Refusals that mean that the command was wrong, or went to the wrong node. */
const MISTAKES = ['malformed', 'not-our-sender', 'not-taking-part']

async function ask<T>(
  { dir, json }: { dir: string; json?: boolean },
  route: string,
  call: Call,
  inWords: (result: T) => string,
): Promise<ExitCode> {
  const answer = await adminApi(dir).call<T>(`v1/pennies${route}`, call)
  if (!(answer instanceof Refusal)) {
    report(json, answer, inWords)
    return EXIT.ok
  }
  if (MISTAKES.includes(answer.reason)) throw new Fault('usage', `${answer.detail}.`)
  if (json) print(JSON.stringify(answer))
  note(`poebond: ${answer.reason}: ${answer.detail}.`)
  return EXIT.no
}

/** What is no amount goes as text, and the node refuses it by name. */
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
  run: (args) => ask(args, '/balance', { query: [['address', args.address]] }, balanceInWords),
})

function trade(side: 'buy' | 'sell', summary: string): CommandModule {
  return command({
    usage: `${side} <address> <amount>`,
    summary,
    positionals: { address, amount },
    flags: { reference, dir, json },
    examples: [[`pennies ${side} alice@a.test 5 --dir net/a.test`, 'The money changes hands elsewhere']],
    run(args) {
      const json = { side, address: args.address, amount: amountOf(args.amount), reference: args.reference }
      return ask(args, '/trade', { json }, balanceInWords)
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
    run(args) {
      const json = { side, amount: amountOf(args.amount), reference: args.reference }
      return ask<OpenOrder>(args, '/order', { json }, ({ id }) => id)
    },
  })
}

const status = command({
  usage: 'status',
  summary: "Show the ISP's deposit, its peers and open orders",
  flags: { dir, json },
  examples: [['pennies status --dir net/a.test', 'At the bank it also lists the members and their orders']],
  run: (args) =>
    ask<PennyFigures>(args, '', {}, (figures) => figuresInWords(figures).map(columns).join('\n\n')),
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
    const found = await adminApi(dir).demand<Audit>('v1/pennies/bank/audit', { json: { wait } })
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
  run: (args) => ask(args, '/bank/certify', { json: { domain: args.domain, key: args.key } }, entryInWords),
})

const withdraw = command({
  usage: 'withdraw <isp>',
  summary: "Withdraw an ISP's certificate",
  positionals: { isp: argument('Its domain or its key') },
  flags: { dir, json },
  examples: [['pennies bank withdraw b.test --dir net/a.test', 'Certify it again to undo this']],
  run: (args) => ask(args, '/bank/withdraw', { json: { isp: args.isp } }, entryInWords),
})

function ruling(verb: 'confirm' | 'decline', summary: string): CommandModule {
  return command({
    usage: `${verb} <order>`,
    summary,
    positionals: { order: argument('Its id, from "pennies status"') },
    flags: { memo: textFlag('memo', 'Words for the journal'), dir, json },
    examples: [[`pennies bank ${verb} ORDER --memo "transfer 4711" --dir net/a.test`, 'The ISP is told']],
    run(args) {
      const json = { order: args.order, confirmed: verb === 'confirm', memo: args.memo }
      return ask(args, '/bank/rule', { json }, entryInWords)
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
    for (let before = -1; before < entries.length; ) {
      before = entries.length
      const query: Call['query'] = [['after', String(entries.at(-1)?.serial ?? 0)]]
      entries.push(
        ...(await api.demand<{ entries: JournalEntry[] }>('v1/pennies/bank/journal', { query })).entries,
      )
    }
    report(json, { entries }, () => journalAsCsv(entries))
    return EXIT.ok
  },
})

export default group('pennies', 'Postage that pays the recipient', [
  balance,
  trade('buy', "Move e-pennies that a user has bought out of the ISP's deposit"),
  trade('sell', "Cash in a user's e-pennies, which go to the ISP's deposit"),
  status,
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
