import { writeFile } from 'node:fs/promises'
import { buffer } from 'node:stream/consumers'
import { codeOf, Fault, messageOf } from '../../base/fault.ts'
import { isTemporary, Refusal } from '../../base/refusal.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import type { AnswerOf } from '../../node/api.ts'
import { fromResults, inBatches, MAX_ITEMS, only, type Results } from '../../tickets/answers.ts'
import { serverUrl, URL_RULE } from '../../tickets/connection.ts'
import { CHALLENGES, type ChallengeKind } from '../../tickets/kit.ts'
import { MAX_TICKETS } from '../../tickets/mail-field.ts'
import type { UnsolvedKit } from '../../tickets/messages.ts'
import { bind, type HeldTicket, subjectHash } from '../../tickets/ticket.ts'
import { type Api, publicApi } from '../api.ts'
import { command, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, type ExitCode, note, refuse, report } from '../output.ts'
import type { OpenAccount } from './ticket/account.ts'

/** A command that draws on an account needs one of these. */
const accountFlags = {
  dir: { ...dir, demandOption: false },
  account: textFlag('account', 'A file from "ticket open", to use in place of the node\'s own account'),
} as const

const subject = textFlag('subject', 'Bind the ticket, so that it pays for this text and nothing else')
const challenge = textFlag('challenge', `One of ${CHALLENGES.join(', ')}. The default is the server's first`)

/** Work that is over sooner is not mentioned. */
const QUIET_MS = 1000

const NEEDS_A_PERSON = new Fault('usage', 'A CAPTCHA takes a person. Use "ticket kit" and "ticket solve".')

function kindOf(typed: string | undefined): ChallengeKind | undefined {
  const kind = CHALLENGES.find((one) => one === typed?.toLowerCase())
  if (kind || typed === undefined) return kind
  throw new Fault('usage', `--challenge takes one of ${CHALLENGES.join(', ')}, not "${typed}".`)
}

async function accountFor(args: { dir?: string; account?: string }): Promise<OpenAccount> {
  return (await import('./ticket/account.ts')).openAccount(args)
}

async function apiFor(dir: string): Promise<Api> {
  return (await import('./ticket/account.ts')).ticketApi(dir)
}

function show(
  outcome: HeldTicket | Refusal,
  { json, subject }: { json?: boolean; subject?: string },
): ExitCode {
  // A malformed kit or answer is a plain "no" here, and not wrong usage.
  if (outcome instanceof Refusal) return refuse(json, outcome, [])
  const held = subject === undefined ? outcome : { ...outcome, ticket: bind(outcome, subject) }
  return report(json, held, ({ ticket }) => ticket)
}

async function earn(account: OpenAccount, offer: UnsolvedKit): Promise<HeldTicket | Refusal> {
  const { orderForKit } = await import('../../tickets/client.ts')
  const { mint } = await import('../../minting/mint.ts')
  const order = orderForKit(offer)
  if (order instanceof Refusal) throw NEEDS_A_PERSON
  const progress = `Earning a ticket with ${order.bits} bits of ${order.work}...`
  const timer = setTimeout(() => note(progress), QUIET_MS)
  const stamp = await mint(order).finally(() => clearTimeout(timer))
  return account.solve(offer.kit, stamp).catch((error) => {
    const advice = `The work is not lost. Hand it in with:\npoebond ticket solve ${offer.kit} '${stamp}'`
    throw new Fault('usage', `${messageOf(error)}\n${advice}`, error)
  })
}

const get = command({
  usage: 'get',
  summary: 'Print a ticket: from the balance, or else by doing the work',
  flags: {
    count: { ...countFlag('count', 'How many, one on each line', 1, 1000), default: 1 },
    challenge,
    subject,
    ...accountFlags,
    json,
  },
  examples: [
    ['ticket get --dir net/a.test', "A ticket of the node's own account"],
    ['ticket get --count 20 --account me.json > tickets.txt', 'A stock to keep'],
  ],
  async run(args) {
    const challenge = kindOf(args.challenge)
    if (challenge === 'captcha') throw NEEDS_A_PERSON
    const account = await accountFor(args)
    for (const offer of await account.kits({ count: args.count, challenge })) {
      const code = show('kit' in offer ? await earn(account, offer) : offer, args)
      if (code !== EXIT.ok) return code
    }
    return EXIT.ok
  },
})

const kit = command({
  usage: 'kit',
  summary: 'Print a kit to solve by hand or elsewhere, or a ticket if the balance has one',
  flags: {
    challenge,
    out: { ...textFlag('out', "For a CAPTCHA's picture"), default: 'captcha.png' },
    ...accountFlags,
    json,
  },
  examples: [
    ['ticket kit --challenge captcha --out captcha.png --dir net/a.test', 'Then use "ticket solve"'],
  ],
  async run(args) {
    const offer = only(await (await accountFor(args)).kits({ challenge: kindOf(args.challenge) }))
    if (!('kit' in offer)) return show(offer, args)
    const { challenge } = offer
    if (challenge.kind === 'captcha') {
      await writeFile(args.out, challenge.picture, 'base64').catch((error) => {
        throw new Fault('usage', `cannot write ${args.out}: ${messageOf(error)}`, error)
      })
      note(`The answer is in ${args.out}.`)
    } else {
      const { resource, bits, kind } = challenge
      note(`The answer is a stamp from: poebond mint ${resource} --bits ${bits} --work ${kind}`)
    }
    return report(args.json, offer, () => offer.kit)
  },
})

const solve = command({
  usage: 'solve <kit> <answer>',
  summary: 'Turn a kit into its ticket',
  positionals: {
    kit: { type: 'string', demandOption: true, describe: 'From "ticket kit"' },
    answer: { type: 'string', demandOption: true, describe: "A stamp, or the CAPTCHA's text" },
  },
  flags: { subject, ...accountFlags, json },
  examples: [['ticket solve KIT K7M2PQ9X --dir net/a.test', 'A wrong answer uses up a guess']],
  run: async (args) => show(await (await accountFor(args)).solve(args.kit, args.answer), args),
})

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

/** Prints a line for each ticket. An issuer out of reach has not said "no", so that has the exit code of a fault. */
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
  const api = await apiFor(args.dir)
  return spend(args, {
    most: MAX_ITEMS,
    send: (tickets) => api.demand(`POST /v1/tickets/${operation}`, { body: { tickets, ...terms } }),
    done: operation === 'refund' ? 'refunded' : terms.refund ? 'cancelled and refunded' : 'cancelled',
  })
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

const pay = command({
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
      send: (tickets) => api.demand('POST /v1/tickets', { body: { tickets } }),
      done: 'paid for your message',
    })
  },
})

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
    const inWords = ({ balance }: { balance: number }): string => String(balance)
    if (owner === undefined)
      return report(json, await (await accountFor({ dir, account })).balance(), inWords)
    if (dir === undefined) throw new Fault('usage', "Only a node's operator can ask for others. Add --dir.")
    const api = await apiFor(dir)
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
    const api = await apiFor(dir)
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
    const api = await apiFor(dir)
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
  get,
  cancel,
  refund,
  pay,
  balance,
  grant,
  open,
  kit,
  solve,
  status,
])
