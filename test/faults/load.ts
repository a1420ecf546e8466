import { expect } from 'vitest'
import { parseBondHeader } from '../../bonds/bond-header.ts'
import { conflict } from '../../bonds/conflict.ts'
import { statementId } from '../../bonds/statement.ts'
import { LIST } from '../../gossip/messages.ts'
import { mint } from '../../minting/mint.ts'
import { joinAsMember, network } from '../support/member.ts'
import { MailServer } from '../support/milter.ts'

const WORKERS = 4

/** Users and strangers at work on a cluster. It remembers every answer, to hold the nodes to them. */
export class Load {
  pledges = new Map()
  revoked = []
  released = []
  held = []
  #count = 0
  #deposits = new Map()

  constructor({ isps, sink }, dice) {
    Object.assign(this, { isps, sink, dice })
    for (const isp of isps) this.#deposits.set(isp, 0)
  }

  /** Keeps the nodes busy until `until` ends. It is given a function that waits for so many more tries. */
  async during(until) {
    let [tries, isOver] = [0, false]
    const work = async () => {
      for (; !isOver; tries++)
        await this.#step().catch(() => new Promise((resolve) => setTimeout(resolve, 50)))
    }
    const workers = Array.from({ length: WORKERS }, work)
    try {
      await until((more) => expect.poll(() => tries, { interval: 1 }).toBeGreaterThan(tries + more))
    } finally {
      isOver = true
      await Promise.all(workers)
    }
  }

  /** A step that a fault cuts short promises nothing. */
  async #step() {
    const from = this.dice.pick(this.isps)
    const to = this.dice.pick(this.isps.filter((isp) => isp !== from))
    const fate = this.dice.pick(['spam', 'ok', 'ok', 'ok', 'unread', 'stranger'])
    const id = `<${++this.#count}@load.test>`
    const recipient = `user${this.#count}@${to.domain}`
    const sender = fate === 'stranger' ? `stranger${this.#count >> 10}@out.test` : from.user
    let message = {
      from: sender,
      to: [recipient],
      fields: [
        ['From', sender],
        ['To', recipient],
        ['Message-ID', id],
      ],
    }
    if (fate !== 'stranger') message = await pass(from, { ...message, login: 'user' })
    const [pledge] = (message.pledges ?? []).map((value) => parseBondHeader(value).pledge)
    if (pledge) this.pledges.set(pledge.bond, [...(this.pledges.get(pledge.bond) ?? []), pledge])
    else if (fate !== 'stranger') return this.#deposit(from)

    const arrived = await pass(to, message)
    if (arrived.answers.endsWith('d')) this.held.push({ isp: to, sender, recipient })
    if (!['spam', 'ok'].includes(fate) || !arrived.results[0]?.includes('=pass')) return
    const body = `${message.fields.map(([name, value]) => `${name}: ${value}\n`).join('')}\n${message.body}`
    const { results } = await to.call(`/v1/mail/${fate}?to=${recipient}`, { body })
    if (results[0].postage === 'bond')
      this[fate === 'spam' ? 'revoked' : 'released'].push({ from, to, pledge, recipient, body })
  }

  async #deposit(isp) {
    const { status: _, ...order } = await isp.call(`/v1/order?for=${isp.user}`)
    const { results } = await isp.call('/v1/stamps', { json: { stamps: [await mint(order)] } })
    if (results[0].added) this.#deposits.set(isp, this.#deposits.get(isp) + 1)
  }

  /** No bond was pledged twice, nothing that was answered is gone, and the nodes agree. */
  async audit() {
    for (const uses of this.pledges.values()) {
      expect(
        uses.filter((one, index) => uses.slice(index + 1).some((other) => conflict(network, one, other))),
      ).toEqual([])
    }
    await Promise.all(this.isps.map((isp) => this.#auditNode(isp)))
    for (const { to, recipient, body } of this.released.filter((one) => !one.isChecked)) {
      const [{ reason }] = (await to.call(`/v1/mail/check?to=${recipient}`, { body })).results
      expect(['replayed', 'revoked', 'premature', 'expired']).toContain(reason)
    }
    for (const one of this.released) one.isChecked = true
  }

  async #auditNode(isp) {
    const wallet = () => isp.call(`/v1/wallet?address=${isp.user}`)
    const { free, inUse, revoked, expired } = await wallet()
    expect(free + inUse + revoked + expired).toBeGreaterThanOrEqual(this.#deposits.get(isp))

    const senders = new Set(this.held.map(({ sender }) => sender))
    const spools = await Promise.all([...senders].map((sender) => isp.call(`/v1/spool?sender=${sender}`)))
    const kept = new Set(spools.flatMap(({ copies }) => copies.map(({ recipient }) => recipient)))
    for (const { to } of this.sink.received) kept.add(to[0])
    expect(this.held.filter((one) => one.isp === isp && !kept.has(one.recipient))).toEqual([])

    // What was dated by a clock that was ahead is not yet true for the others.
    const due = this.revoked.filter(({ pledge }) => pledge.window.from < Date.now() / 1000)
    const reader = await joinAsMember(isp)
    const known = new Set()
    let cursor = ''
    async function unknown() {
      const page = await reader.ask(LIST, cursor)
      cursor = page.cursor
      for (const id of page.ids) known.add(id)
      return due.filter(({ pledge }) => !known.has(statementId({ kind: 'revocation', pledge })))
    }
    await expect.poll(unknown, { interval: 100, timeout: 60_000 }).toEqual([])
    await reader.leave()
    const ours = new Set(due.filter(({ from }) => from === isp).map(({ pledge }) => pledge.bond))
    expect((await wallet()).revoked).toBeGreaterThanOrEqual(ours.size)
    expect(await isp.call('/v1/status')).toMatchObject({ convicted: [], suspended: null })
  }
}

async function pass(isp, message) {
  const server = await MailServer.visit(isp.listeners.milter)
  return server.pass(message).finally(() => server.socket.destroy())
}
