import { z } from 'zod'
import { silent } from '../../base/log.ts'
import { must, Refusal } from '../../base/refusal.ts'
import { DAY, HOUR, MINUTE } from '../../base/time.ts'
import { ed25519Signer, privateKeyFromSeed } from '../../bonds/keys.ts'
import { networkOf } from '../../bonds/network.ts'
import { audit, type Disagreement } from '../../node/schemes/pennies/audit.ts'
import { rule, withdraw } from '../../node/schemes/pennies/bank.ts'
import { addToLine, addToTotals, placeOrder, totalsOf } from '../../node/schemes/pennies/books.ts'
import { type PennyContext, transact } from '../../node/schemes/pennies/context.ts'
import { handOver } from '../../node/schemes/pennies/inbox.ts'
import { pay, recallOverdue } from '../../node/schemes/pennies/paying.ts'
import { receive } from '../../node/schemes/pennies/receiving.ts'
import { openTrialBank, type TrialIsp } from '../../node/schemes/pennies/trial.ts'
import { memoryStore } from '../../node/store/memory.ts'
import { Random } from '../model/random.ts'
import { Timeline } from '../model/timeline.ts'
import { NO_ATTACK, type Progress, type RunInput, type RunResult, type Scenario } from '../scenario.ts'
import { count, fraction } from '../settings.ts'
import { number } from '../units.ts'

const inflatorSettings = z.object({
  isps: count(2, 100, 5, 'Honest ISPs, of which the first is also the bank'),
  days: count(1, 365, 10, 'How long it runs'),
  messages: count(1, 1_000_000, 1000, 'The messages that users write in that time'),
  lostShare: fraction(0.05, 'The share of them that never arrives'),
  inflation: count(0, 100_000, 20, 'The e-pennies that the cheat invents each day from each victim'),
  victims: count(1, 100, 2, 'The ISPs that it claims to have had them from'),
})

type InflatorSettings = z.infer<typeof inflatorSettings>

const START = Date.UTC(2026, 2, 2) / 1000
const TERMS = { deposit: 1000, startingBalance: 10, freeDaily: 0 }
const USERS = 5
const CHEAT = 'cheat.test'

/** Honest ISPs and one cheat exchange mail. Each day the cheat records income that it never had, and sells it. */
async function play(
  { settings, defence, seed }: RunInput<InflatorSettings>,
  progress?: Progress,
): Promise<RunResult> {
  const isAudited = defence === 'full'
  const random = new Random(`inflator/${seed}`)
  const timeline = new Timeline()
  const domains = [...Array.from({ length: settings.isps }, (_, n) => `isp${n + 1}.test`), CHEAT]
  const members = domains.map((domain) => newIsp(domain, random.fork(domain), timeline))
  const isps = await openTrialBank(members, TERMS)
  const ispOf = (domain: string): PennyContext => isps[domains.indexOf(domain)] as PennyContext
  const [bank, cheat] = [isps[0] as PennyContext, ispOf(CHEAT)]
  const deliverParcels = (): Promise<void> => handOver(isps)
  const tally = { wantedSent: 0, invented: 0, cashed: 0, pairsNamed: 0, honestPairsNamed: 0 }
  const withdrawn = new Map<string, number>()

  async function sendMessage(): Promise<void> {
    const [from = '', to = ''] = random.sample(domains, 2)
    const [sender = '', recipient = ''] = [from, to].map(
      (at) => `u${Math.ceil(random.fraction() * USERS)}@${at}`,
    )
    const digest = random.hex(32)
    const delay = random.chance(settings.lostShare) ? Infinity : random.logNormal(MINUTE, 3)
    const header = await pay(ispOf(from), { user: sender, recipient, messageId: digest, digest })
    if (header instanceof Refusal) return
    tally.wantedSent++
    timeline.at(timeline.now + delay, () => receive(ispOf(to), { header, sender, recipient, digest }))
  }

  const victims = random.sample(isps.slice(0, -1), settings.victims)
  async function inflate(): Promise<void> {
    if (withdrawn.has(CHEAT) || settings.inflation === 0) return
    await transact(cheat, async (books) => {
      for (const { signer } of victims) await addToLine(books, signer.key, { received: settings.inflation })
      await addToTotals(books, { deposit: settings.inflation * victims.length })
    })
    tally.invented += settings.inflation * victims.length
  }

  /** The paper leaves the choice within a pair to the bank. This bank withdraws an ISP that is in two pairs. */
  async function withdrawSuspects(disagreements: readonly Disagreement[]): Promise<void> {
    const pairs = disagreements.map(({ from, to }) => [from, to])
    tally.pairsNamed += pairs.length
    tally.honestPairsNamed += pairs.filter((pair) => !pair.includes(CHEAT)).length
    for (const domain of domains) {
      const others = new Set(pairs.filter((pair) => pair.includes(domain)).flat())
      if (others.size <= 2) continue
      must(await withdraw(bank, domain))
      withdrawn.set(domain, timeline.now)
    }
  }

  async function closeDay(): Promise<void> {
    for (const isp of isps) await recallOverdue(isp)
    const amount = (await totalsOf(cheat.store)).deposit
    const order = await placeOrder(cheat, { side: 'sell', amount })
    await deliverParcels()
    if (isAudited)
      await withdrawSuspects((await audit(bank, (isDone) => deliverParcels().then(isDone))).disagreements)
    if (!(order instanceof Refusal)) {
      // A bank that never audits pays whatever it is asked.
      const isPaid = !isAudited || !((await rule(bank, order.id, true)) instanceof Refusal)
      if (isPaid) tally.cashed += amount
      else must(await rule(bank, order.id, false))
    }
    await deliverParcels()
  }

  const end = settings.days * DAY
  for (let left = settings.messages; left > 0; left--) timeline.at(random.fraction() * end, sendMessage)
  for (let day = 0; day < settings.days; day++) {
    timeline.at(day * DAY + 12 * HOUR, inflate)
    timeline.at((day + 1) * DAY, closeDay)
  }
  await timeline.run(() => progress?.(Math.min(1, timeline.now / end)))

  const caught = withdrawn.get(CHEAT)
  return {
    ...NO_ATTACK,
    rogueConvicted: caught !== undefined,
    honestConvicted: withdrawn.size - Number(caught !== undefined),
    secondsToConviction: caught === undefined ? null : caught - 12 * HOUR,
    ...tally,
    profit: Math.max(0, tally.cashed - TERMS.deposit),
  }
}

function newIsp(domain: string, random: Random, timeline: Timeline): TrialIsp {
  const context = {
    network: networkOf('test', { name: 'simulation' }),
    signer: ed25519Signer(privateKeyFromSeed(random.bytes(32))),
    store: memoryStore(),
    clock: () => START + Math.floor(timeline.now),
    random: (length: number) => random.bytes(length),
    log: silent,
  }
  return { domain, context }
}

export const inflator: Scenario<InflatorSettings> = {
  name: 'inflator',
  summary: 'An ISP books e-pennies that nobody sent, and sells them to the bank.',
  settings: inflatorSettings,
  defences: {
    none: 'The bank buys back whatever it is offered.',
    full: 'The bank audits each day before it pays, and withdraws an ISP that disagrees with two others.',
  },
  figures: {
    profit: { label: 'cashed beyond what it bought', unit: 'count' },
    invented: { label: 'e-pennies invented', unit: 'count' },
    wantedSent: { label: 'paid messages', unit: 'count' },
    pairsNamed: { label: 'pairs named by audits', unit: 'count' },
    honestPairsNamed: { label: 'of them, both honest', unit: 'count' },
    rogueConvicted: { label: 'certificate withdrawn', unit: 'yes-no' },
    secondsToConviction: { label: 'time to withdrawal', unit: 'seconds', absent: 'never' },
  },
  messages: ({ messages }) => messages,
  run: play,
  conclude: ({ invented, profit, rogueConvicted }) =>
    `the cheat invented ${number(Number(invented))} e-pennies, cashed ${number(Number(profit))} more than it ` +
    `had bought, and ${rogueConvicted ? 'lost' : 'kept'} its certificate.`,
}
