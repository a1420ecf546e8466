import { writeFile } from 'node:fs/promises'
import { Fault, messageOf } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { only } from '../../../tickets/answers.ts'
import { CHALLENGES, type ChallengeKind } from '../../../tickets/kit.ts'
import type { UnsolvedKit } from '../../../tickets/messages.ts'
import type { HeldTicket } from '../../../tickets/ticket.ts'
import { command } from '../../command.ts'
import { countFlag, dir, json, textFlag } from '../../flags.ts'
import { EXIT, type ExitCode, note, refuse, report } from '../../output.ts'
import type { OpenAccount } from './account.ts'

/** A command that draws on an account needs one of these. */
export const accountFlags = {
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

type Shown = { readonly json?: boolean; readonly subject?: string }

async function accountFor(args: { dir?: string; account?: string }): Promise<OpenAccount> {
  return (await import('./account.ts')).openAccount(args)
}

async function show(outcome: HeldTicket | Refusal, { json, subject }: Shown): Promise<ExitCode> {
  // A malformed kit or answer is a plain "no" here, and not wrong usage.
  if (outcome instanceof Refusal) return refuse(json, outcome, [])
  const { bind } = await import('../../../tickets/ticket.ts')
  const held = subject === undefined ? outcome : { ...outcome, ticket: bind(outcome, subject) }
  return report(json, held, ({ ticket }) => ticket)
}

async function earn(account: OpenAccount, offer: UnsolvedKit): Promise<HeldTicket | Refusal> {
  const [{ orderForKit }, { mint }] = await Promise.all([
    import('../../../tickets/client.ts'),
    import('../../../minting/mint.ts'),
  ])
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

export const getCommand = command({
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
      const code = await show('kit' in offer ? await earn(account, offer) : offer, args)
      if (code !== EXIT.ok) return code
    }
    return EXIT.ok
  },
})

export const kitCommand = command({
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

export const solveCommand = command({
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
