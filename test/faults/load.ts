import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'vitest'
import { isPoolBacking, parseBondHeader } from '../../bonds/bond.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import { mint } from '../../minting/mint.ts'
import { passChain } from '../support/milter.ts'

const WORKERS = 4
/** How many bonds are minted when a sender has none. */
const DEPOSIT = 4

/** What the nodes were asked for and answered, or did in consequence. No act is counted under two of these. */
export const OPERATIONS = [
  'deposits in a wallet',
  'deposits in the pool',
  'pledges from a wallet',
  'pledges from the pool',
  'submissions with no bond',
  'deliveries that passed',
  'deliveries that did not',
  'messages held',
  'releases',
  'complaints of a wallet bond',
  'complaints of a pool bond',
  'complaints after a release',
  'surrenders',
  'revocations gossiped for want of a surrender',
  'tolls of a wallet bond',
  'tolls of a pool bond',
  'tolls earned back',
  'reloads applied',
  'reloads refused',
]

const FATES = [
  'spam',
  'ok',
  'ok',
  'ok',
  'ok, then spam',
  'unread',
  'unread',
  'twice',
  'stranger',
  'late welcome',
]

const noAnswers = () => ({ deposits: [], pledged: [], released: [], revoked: [], held: [] })

/** Users and strangers at work on a cluster. It remembers every answer, for the audit to hold the nodes to them. */
export class Load {
  /** Since the last audit. `released` and `revoked` are among `pledged`. */
  answers = noAnswers()
  /** The audit puts here the unread messages that it finds tolled. */
  tolled = []
  lateWelcomes = new Map()
  counts = {}
  #serial = 0

  constructor({ isps }, dice) {
    Object.assign(this, { isps, dice })
    for (const kind of OPERATIONS) this.counts[kind] = 0
    for (const isp of isps) this.lateWelcomes.set(isp, { asked: 0, answered: 0 })
  }

  takeAnswers() {
    const { answers } = this
    this.answers = noAnswers()
    return answers
  }

  count(kind, more = 1) {
    this.counts[kind] = (this.counts[kind] ?? 0) + more
  }

  report() {
    const line = ([kind, count]) => `${String(count).padStart(8)}  ${kind}`
    const total = OPERATIONS.reduce((sum, kind) => sum + this.counts[kind], 0)
    const all = Object.entries(this.counts)
    return all
      .toSpliced(OPERATIONS.length, 0, ['operations in all, during which', total])
      .map(line)
      .join('\n')
  }

  /** Keeps the nodes busy until `until` ends. It is given a function that waits for so many more steps. */
  async during(until) {
    let [steps, isOver] = [0, false]
    const work = async () => {
      for (; !isOver; steps++) {
        // A step that a fault cuts short promises nothing more.
        await this.#step().catch(() => this.count('steps were cut short') ?? sleep(50))
      }
    }
    const workers = Array.from({ length: WORKERS }, work)
    try {
      await until((more) => expect.poll(() => steps, { interval: 1 }).toBeGreaterThan(steps + more))
    } finally {
      isOver = true
      await Promise.all(workers)
    }
  }

  async #step() {
    const { pick } = this.dice
    const from = pick(this.isps)
    const to = pick(this.isps.filter((isp) => isp !== from))
    const fate = pick(FATES)
    if (fate === 'late welcome') return this.#welcomeLate()
    const serial = ++this.#serial
    const recipient = `user${serial}@${to.domain}`
    // Only `user` has a wallet. The others come and go, since each soon loses their share of the pool.
    const login = pick(['user', `member${serial >> 6}`])
    const sender = fate === 'stranger' ? `stranger${serial >> 6}@out.test` : `${login}@${from.domain}`
    const fields = Object.entries({ From: sender, To: recipient, 'Message-ID': `<${serial}@load.test>` })
    const letter = { from: sender, to: [recipient], fields }
    if (fate === 'stranger') {
      const { answers } = await this.#pass(to, letter)
      if (!answers.endsWith('d')) return this.count('deliveries that did not')
      this.answers.held.push({ to, sender, recipient })
      return this.count('messages held')
    }

    const sent = await this.#pass(from, { ...letter, login })
    if (sent.pledges.length === 0) {
      this.count('submissions with no bond')
      return this.#deposit(from, login === 'user' ? sender : POOL)
    }
    const { pledge, backing } = parseBondHeader(sent.pledges[0])
    const source = isPoolBacking(backing) ? 'pool' : 'wallet'
    const body = `${sent.fields.map(([name, value]) => `${name}: ${value}\n`).join('')}\n${sent.body}`
    const mail = {
      from,
      to,
      sender,
      recipient,
      body,
      pledge,
      owner: source === 'pool' ? POOL : sender,
      causes: new Set(),
    }
    this.answers.pledged.push(mail)
    this.count(`pledges from ${source === 'pool' ? 'the pool' : 'a wallet'}`)

    if (!(await this.#deliver(to, sent))) return
    if (fate === 'unread' || fate === 'twice') {
      mail.isUnread = true
      // As after a lost reply to SMTP. It must pay no second toll.
      if (fate === 'twice') await this.#deliver(to, sent)
      return
    }
    if (fate !== 'spam' && (await this.#say('ok', mail))) {
      this.answers.released.push(mail)
      this.count('releases')
    }
    if (fate !== 'ok' && (await this.#say('spam', mail))) {
      this.answers.revoked.push(mail)
      this.count(fate === 'spam' ? `complaints of a ${source} bond` : 'complaints after a release')
    }
  }

  /** Half of the mail goes through both listeners. */
  async #pass({ listeners: { milter, milterLast } }, message) {
    const chain = this.dice.pick([[milter], [milter, milterLast]])
    const passed = await passChain(chain, { ...message, queueId: `Q${++this.#serial}` })
    if (chain.length > 1) this.count('messages went through both milter listeners')
    return passed
  }

  async #deliver(isp, { from, to, fields }) {
    const passed = await this.#pass(isp, { from, to, fields })
    const isPass = passed.to.length > 0 && passed.results[0]?.includes('=pass')
    this.count(isPass ? 'deliveries that passed' : 'deliveries that did not')
    return isPass
  }

  async #say(verdict, mail) {
    const { to, recipient, body } = mail
    const { results } = await to.call(`/v1/mail/${verdict}?to=${recipient}`, { body })
    const isTaken = results[0].postage === 'bond'
    mail.isSettled ||= isTaken
    return isTaken
  }

  /** Of one toll in four, so that the credits do not spare every later one. */
  async #welcomeLate() {
    const mails = this.tolled.splice(-4)
    if (mails.length === 0) return this.#step()
    const welcomes = this.lateWelcomes.get(mails[0].to)
    welcomes.asked++
    const isTaken = await this.#say('ok', mails[0]).catch((error) => {
      this.tolled.unshift(...mails)
      throw error
    })
    welcomes.answered += Number(isTaken)
    this.count('tolls earned back', Number(isTaken))
  }

  async #deposit(isp, owner) {
    // The sender has only reached their share.
    if (owner === POOL && (await isp.call('/v1/supply')).pool?.free > DEPOSIT) return
    const { status: _, ...order } = await isp.call(`/v1/order?for=${encodeURIComponent(owner)}`)
    const deposits = []
    while (deposits.length < DEPOSIT) deposits.push({ isp, owner, stamp: await mint(order) })
    this.answers.deposits.push(...deposits)
    const { results } = await isp.call('/v1/stamps', { json: { stamps: deposits.map(({ stamp }) => stamp) } })
    for (const [index, { added }] of results.entries()) {
      deposits[index].isAdded = added
      if (added) this.count(`deposits in ${owner === POOL ? 'the pool' : 'a wallet'}`)
    }
  }
}
