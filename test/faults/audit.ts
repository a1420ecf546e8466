import { expect, vi } from 'vitest'
import { HOUR } from '../../base/time.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import { conflict } from '../../bonds/conflict.ts'
import { hashOf } from '../../bonds/hash.ts'
import { bondMark } from '../../bonds/hints.ts'
import { freeAt } from '../../bonds/pledge.ts'
import { statementId } from '../../bonds/statement.ts'
import { causeOf } from '../../bonds/toll.ts'
import { Journal, readStatement } from '../../node/bonds/evidence/journal.ts'
import { findSurrender } from '../../node/bonds/evidence/register.ts'
import { DirectLog } from '../../node/bonds/revocation/direct-log.ts'
import { findHolding } from '../../node/bonds/wallet/holdings.ts'
import { PoolShare } from '../../node/bonds/wallet/pool-shares.ts'
import { network } from '../support/member.ts'
import { TollAudit } from './toll-audit.ts'

const ALL = 1_000_000

const holdingOf = ({ from, owner, pledge }) => findHolding(from.store, owner, pledge.bond)
const isGossipedAt = ({ store }, { pledge }) =>
  readStatement(store, statementId({ kind: 'revocation', pledge }))
const nameOf = ({ sender, recipient }) => `${sender} to ${recipient}`

/** Waits until `holds` has been true of each message. */
function eventually(promise, messages, holds) {
  let left = messages
  async function failing() {
    const answers = await Promise.all(left.map(holds))
    left = left.filter((_, index) => !answers[index])
    return left.map(nameOf)
  }
  return expect.poll(failing, { message: promise, timeout: 60_000 }).toEqual([])
}

function append(lists, key, value) {
  if (!lists.has(key)) lists.set(key, [])
  lists.get(key).push(value)
}

/** Holds the nodes to their answers, while the load rests. A round reads what is new, and the bonds that are still alive. */
export class Audit {
  #cluster
  #load
  #tolls
  /** By pledge. */
  #messages = new Map()
  /** Each bond's pledges. */
  #pledges = new Map()
  /** By bond, the messages for which it was revoked. */
  #revokedFor = new Map()
  /** By user of the pool, the revoked bonds that they had pledged. */
  #losses = new Map()
  #surrendered = new Set()
  #accounts
  #places = new Map()
  #audited = { held: [], gossiped: [] }
  #forwarded = new Set()

  constructor(cluster, load) {
    this.#cluster = cluster
    this.#load = load
    this.#tolls = new TollAudit(cluster, load)
    this.#accounts = cluster.isps.flatMap((isp) =>
      [POOL, isp.user].map((owner) => ({ isp, owner, alive: new Set(), revoked: [] })),
    )
    for (const isp of cluster.isps) this.#places.set(isp, { direct: 0, journal: '' })
  }

  async round() {
    const { deposits, pledged, released, revoked, held } = this.#load.takeAnswers()
    const now = this.#cluster.clock()
    this.#checkPledges(pledged)
    await this.#checkDeposits(deposits)
    await this.#tolls.waitFor(now)
    const news = await this.#checkRevocations(revoked)
    await this.#tolls.check(pledged, news, now)
    await this.#checkReleases(released)
    await this.#checkShares(news.filter(({ owner }) => owner === POOL))
    for (const account of this.#accounts) await this.#checkBalance(account)
    await this.#checkHeld(held)
    this.#audited.held.push(...held)
    for (const isp of this.#cluster.isps)
      expect(await isp.call('/v1/status')).toMatchObject({ convicted: [], suspended: null })
  }

  /** A last round, and then that no later fault undid what an earlier round found. */
  async whole() {
    await this.round()
    await this.#checkHeld(this.#audited.held)
    await this.#checkGossiped(this.#audited.gossiped)
    for (const { isp, owner, revoked } of this.#accounts)
      for (const bond of revoked) expect((await findHolding(isp.store, owner, bond)).revoked).toBe(true)
  }

  #checkPledges(messages) {
    for (const message of messages) {
      const { pledge } = message
      expect(this.#revokedFor.has(pledge.bond), 'a bond was pledged after its revocation').toBe(false)
      const rivals = this.#pledges.get(pledge.bond)?.filter((other) => conflict(network, pledge, other))
      expect(rivals ?? [], 'a bond was pledged twice').toEqual([])
      if (rivals) this.#load.count('pledges were of a bond used before')
      append(this.#pledges, pledge.bond, pledge)
      this.#messages.set(pledge.id, message)
    }
  }

  /** One that got no answer may have been taken or not. */
  async #checkDeposits(deposits) {
    for (const { isp, owner, stamp, isAdded } of deposits) {
      const holding = await findHolding(isp.store, owner, hashOf('stamp-bond', stamp))
      if (isAdded) expect(holding, 'a deposit was lost').toBeDefined()
      if (holding) this.#accounts.find((one) => one.isp === isp && one.owner === owner).alive.add(holding.id)
    }
  }

  /** Resolves to the messages whose receivers have revoked their bonds since the last round, answered or not. */
  async #checkRevocations(complaints) {
    const news = await this.#readRevocations()
    const lost = complaints.filter(({ causes }) => !causes.has('spam'))
    expect(lost.map(nameOf), 'a complaint was lost').toEqual([])
    await eventually('a revocation is answered with a surrender, or gossiped', news, async (message) => {
      const { to, pledge } = message
      const surrender = await findSurrender(to.store, bondMark(pledge))
      if (!surrender) return isGossipedAt(to, message)
      const later = this.#pledges.get(pledge.bond).filter((other) => conflict(network, other, surrender))
      message.isPledgedLater = later.length > 0
      this.#surrendered.add(pledge.bond)
      return true
    })
    expect(news.filter((one) => one.isPledgedLater).map(nameOf), 'a surrendered bond was pledged').toEqual([])
    this.#load.counts.surrenders = this.#surrendered.size
    await eventually('the origin retires a revoked bond', news, async (one) => (await holdingOf(one)).revoked)
    for (const message of news) {
      append(this.#revokedFor, message.pledge.bond, message)
      message.isGossiped = Boolean(await isGossipedAt(message.to, message))
      if (message.isGossiped && message.owner === POOL)
        this.#load.count('revocations gossiped for want of a surrender')
    }
    const gossiped = news.filter(({ isGossiped }) => isGossiped)
    await this.#checkGossiped(gossiped)
    this.#audited.gossiped.push(...gossiped)
    return news
  }

  /** Notes each cause on its message. */
  async #readRevocations() {
    const news = new Set()
    const note = (pledge, cause) => {
      const message = this.#messages.get(pledge)
      if (!message.causes.has(cause)) news.add(message)
      message.causes.add(cause)
    }
    for (const [{ store, key }, place] of this.#places) {
      for (const { receiver, pledge, cause, position } of await new DirectLog(store).after(
        place.direct,
        ALL,
      )) {
        if (receiver === key) note(pledge, cause)
        place.direct = position
      }
      const { ids, cursor } = await new Journal({ store }).list(place.journal, ALL)
      place.journal = cursor
      for (const statement of await Promise.all(ids.map((id) => readStatement(store, id)))) {
        if (statement?.kind === 'revocation' && statement.pledge.receiver === key)
          note(statement.pledge.id, causeOf(statement))
      }
    }
    return [...news]
  }

  async #checkGossiped(messages) {
    for (const isp of this.#cluster.isps)
      await eventually(`${isp.domain} has each gossiped revocation`, messages, (one) =>
        isGossipedAt(isp, one),
      )
  }

  async #checkReleases(messages) {
    await eventually('a release reaches its origin', messages, async (message) => {
      const { uses } = await holdingOf(message)
      return uses.every(({ id, release }) => id !== message.pledge.id || release)
    })
    for (const { to, recipient, body } of messages) {
      const [{ reason }] = (await to.call(`/v1/mail/check?to=${recipient}`, { body })).results
      expect(['replayed', 'revoked', 'premature', 'expired']).toContain(reason)
    }
  }

  /** A pool bond is charged once, to one user. It is charged to nobody if a clock that was ahead made it forget the pledge. */
  async #checkShares(news) {
    for (const { sender, pledge } of news) append(this.#losses, sender, pledge.bond)
    for (const [sender, isp] of new Map(news.map(({ sender, from }) => [sender, from]))) {
      const bounds = { spam: [0, 0], toll: [0, 0] }
      for (const bond of new Set(this.#losses.get(sender))) {
        const messages = this.#revokedFor.get(bond)
        const causes = new Set(messages.flatMap((one) => (one.sender === sender ? [...one.causes] : [])))
        const { uses } = await findHolding(isp.store, POOL, bond)
        const isSure =
          messages.length + causes.size === 2 && uses.some(({ id }) => id === messages[0].pledge.id)
        for (const cause of causes) bounds[cause] = [bounds[cause][0] + Number(isSure), bounds[cause][1] + 1]
      }
      const { lost, tolled } = await PoolShare.read(isp.store, sender, this.#cluster.clock())
      for (const [cause, charged] of Object.entries({ spam: lost, toll: tolled })) {
        expect(charged, `${cause} charged to ${sender}`).toBeGreaterThanOrEqual(bounds[cause][0])
        expect(charged, `${cause} charged to ${sender}`).toBeLessThanOrEqual(bounds[cause][1])
      }
    }
  }

  /** What the node shows of the pool or a wallet, against its bonds. A tally may be an hour late in showing one free. */
  async #checkBalance({ isp, owner, alive, revoked }) {
    const agrees = async () => {
      const holdings = await Promise.all([...alive].map((bond) => findHolding(isp.store, owner, bond)))
      for (const { id } of holdings.filter((holding) => holding.revoked)) {
        expect(this.#revokedFor.has(id), 'a bond was retired that nobody revoked').toBe(true)
        alive.delete(id)
        revoked.push(id)
      }
      const out = holdings.filter(({ id, uses }) => alive.has(id) && freeAt(uses) > uses.at(-1)?.window.from)
      const inUseAt = (time) => out.filter(({ uses }) => time < freeAt(uses)).length
      const now = this.#cluster.clock()
      const shown =
        owner === POOL ? (await isp.call('/v1/supply')).pool : await isp.call(`/v1/wallet?address=${owner}`)
      const { free = 0, inUse = 0, revoked: shownRevoked = 0 } = shown ?? {}
      const what = `the bonds of ${owner} at ${isp.domain}`
      expect([free + inUse, shownRevoked], what).toEqual([alive.size, revoked.length])
      expect(inUse, `${what} that are in use`).toBeGreaterThanOrEqual(inUseAt(now))
      expect(inUse, `${what} that are in use`).toBeLessThanOrEqual(inUseAt(now - HOUR))
    }
    // A release that was cut short may still be on its way.
    await vi.waitFor(agrees, { timeout: 30_000 })
  }

  /** Each is in the spool, or has been handed back to the mail server. */
  async #checkHeld(held) {
    const { isps, sink } = this.#cluster
    const kept = new Set()
    for (const isp of isps) {
      for (const sender of new Set(held.filter(({ to }) => to === isp).map(({ sender }) => sender)))
        for (const { recipient } of (await isp.call(`/v1/spool?sender=${sender}`)).copies) kept.add(recipient)
    }
    for (const { to } of sink.received.splice(0)) this.#forwarded.add(to[0])
    const lost = held.filter(({ recipient }) => !kept.has(recipient) && !this.#forwarded.has(recipient))
    expect(lost.map(nameOf), 'held mail was lost').toEqual([])
  }
}
