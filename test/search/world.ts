// Three ISPs, the ways in which they talk, and the record of what really happened, by which the invariants judge them.
import { Refusal } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import { anyStatementId } from '../../bonds/statement.ts'
import { checkAnswer } from '../../bonds/surrender.ts'
import { causeOf, tollDue } from '../../bonds/toll.ts'
import { SKEW } from '../../bonds/window.ts'
import { channelsOf } from '../../node/bonds/channels.ts'
import { checkStanding } from '../../node/bonds/evidence/convictions.ts'
import { readStatement } from '../../node/bonds/evidence/journal.ts'
import { findHolding } from '../../node/bonds/wallet/holdings.ts'
import { table } from '../../node/store/store.ts'
import { Isp, network, sha256 } from './isp.ts'

const MONDAY = Date.parse('2026-03-02T09:00:00Z') / 1000
const cursors = table('cursor')
const LISTS = ['mail', 'statements', 'surrenders', 'backups', 'losses']

export class World {
  now = MONDAY
  /** `a` holds the bonds, and writes to `b` and `c`. */
  isps = {}
  /** Those that `a` began with. */
  bonds = []
  minted = 0
  /** Whether an outage, or an honest receiver's operator, may have come between a cheat and its conviction. */
  isDisturbed = false
  mail = []
  statements = []
  surrenders = []
  backups = []
  /** The pool bonds that users have lost within a year. */
  losses = []
  #step = { id: 0, named: 0 }

  constructor(start) {
    this.start = start
    for (const name of 'abc') this.isps[name] = new Isp(this, name)
  }

  get all() {
    return Object.values(this.isps)
  }

  get honest() {
    return this.all.filter((isp) => isp.isHonest)
  }

  /** Its ledgers are new, as after a restart. */
  async copy() {
    const copy = Object.assign(new World(this.start), this, { isps: {} })
    for (const isp of this.all) copy.isps[isp.name] = await isp.copyInto(copy)
    for (const list of LISTS) copy[list] = this[list].map((item) => ({ ...item }))
    return copy
  }

  /** The same for two worlds that differ only in the steps that led to them. */
  async digest() {
    const isps = []
    for (const isp of this.all) isps.push((await isp.image()).digest, isp.state)
    const facts = [
      [this.start.name, this.now, this.minted, this.isDisturbed, isps, this.losses],
      this.mail.map(({ name, header, ...rest }) => [header.pledge.id, rest]),
      this.statements.map(({ id }) => id).sort(),
      this.surrenders.map(({ name, surrender, ...rest }) => [surrender.bond, surrender.after, rest]),
      this.backups.map(({ name, image, ...rest }) => [image.digest, rest]),
    ]
    return sha256(JSON.stringify(facts)).slice(0, 16)
  }

  beginStep(id) {
    this.#step = { id, named: 0 }
  }

  /** A thing is named after the step that made it, so that its name holds when other steps are taken out. */
  add(list, item) {
    const name = `#${this.#step.id}${this.#step.named++ > 0 ? `.${this.#step.named}` : ''}`
    this[list].push({ name, ...item })
    return this[list].at(-1)
  }

  see(statement) {
    const id = anyStatementId(statement)
    if (!this.statements.some((one) => one.id === id)) this.add('statements', { id, statement })
  }

  /** Whoever dies during `work` is started again. */
  async attempt(work) {
    try {
      await work()
    } catch (error) {
      if (!this.all.some((isp) => isp.hasDied)) throw error
    }
    for (const isp of this.all) if (isp.hasDied) await isp.restart()
  }

  async passTimeUntil(time) {
    const stamp = this.isps.a.domainStamp()
    this.now = time
    // A little less than a year, since the clock that counts it may be wrong.
    this.losses = this.losses.filter(({ at }) => time < at + 350 * DAY)
    if (stamp === this.isps.a.domainStamp()) return
    for (const isp of this.all) await this.attempt(() => isp.renewDomainStamps())
  }

  /** A store that has gone back in time has forgotten losses, so each store's are counted apart. */
  lossesOf({ sender, epoch }) {
    const losses = this.losses.filter((loss) => loss.sender === sender && loss.epoch === epoch)
    const tolls = losses.filter(({ cause }) => cause === 'toll').length
    return { complaints: losses.length - tolls, tolls }
  }

  async deliver(mail, sampling) {
    const isp = this.isps[mail.to]
    // Only the first pass is sampled, and an earlier try may have passed just before a crash.
    const passed = mail.arrivals ? 'unsampled' : sampling
    mail.arrivals = (mail.arrivals ?? 0) + 1
    isp.sampling = sampling
    const refusal = await isp.node.toll.receive(mail).finally(() => {
      isp.sampling = 'unsampled'
    })
    if (!refusal) mail.passed ??= passed
  }

  hear(isp, statement) {
    const hear = () => isp.node.ledger.hear(statement)
    return statement.kind === 'revocation'
      ? this.#countLoss(isp, statement, causeOf(statement), hear)
      : hear()
  }

  /** Hands an origin a direct revocation, and gives its answer. */
  async askSurrender(isp, revocation) {
    const ask = () => isp.node.ledger.revocations.surrender(revocation)
    const answer = await this.#countLoss(isp, revocation, revocation.cause, ask)
    if (!(answer instanceof Refusal)) this.add('surrenders', { surrender: answer, from: isp.name })
    return answer
  }

  /** Hands over what waits in the outboxes of `from`, and takes the answers. */
  async sendParcels(from, to, surrender = (revocation) => this.askSurrender(to, revocation)) {
    const theirs = channelsOf(to.node.ledger, surrender)
    for (const [index, { outbox, feature }] of channelsOf(from.node.ledger).entries()) {
      if (feature && to.state.version === 'first') continue
      for (const { key } of to.signers)
        for (const parcel of await outbox.waitingFor(key, 100)) {
          const answer = await theirs[index].accept(parcel)
          await outbox.acknowledge([parcel], [answer?.reason ?? answer])
          const given = this.surrenders.find((one) => one.surrender === answer)
          if (given && !checkAnswer(network, answer, parcel.pledge, from.now)) given.keptBy = from.name
        }
    }
  }

  /** As gossip/catch-up.ts: it reads on from a stored cursor, which waits for statements that are dated ahead. */
  async catchUp(isp, peer) {
    const { store, ledger } = isp.node
    if (await checkStanding(store, peer.signer.key)) return
    const saved = (await store.get(cursors, peer.name)) ?? ''
    const list = isp.state.version === 'first' ? 'list' : 'listAll'
    const { ids, cursor } = await peer.node.ledger.journal[list](saved, 1000)
    let mustWait = false
    for (const id of ids) {
      const statement = !(await ledger.journal.read(id)) && (await readStatement(peer.node.store, id))
      if (!statement) continue
      const refusal = await this.hear(isp, statement)
      mustWait ||= refusal?.reason === 'premature'
      if (refusal || statement.kind !== 'revocation') continue
      const { origin, bond } = statement.pledge
      if (origin === this.isps.a.signers.at(-1).key)
        isp.state.revoked = { [bond]: isp.now, ...isp.state.revoked }
    }
    if (!mustWait && cursor !== saved)
      await store.transact('cursor', async (transaction) => transaction.put(cursors, peer.name, cursor))
  }

  /** The honest ISPs talk until none has anything more to say. */
  async rest() {
    const { honest } = this
    const disks = async () =>
      (await Promise.all(honest.map((isp) => isp.image()))).map(({ digest }) => digest)
    for (
      let before, after = `${await disks()}`;
      before !== after;
      [before, after] = [after, `${await disks()}`]
    )
      for (const isp of honest) {
        await this.attempt(() => isp.node.ledger.publishHints())
        for (const peer of honest.filter((other) => other !== isp)) {
          await this.attempt(() => this.sendParcels(isp, peer))
          await this.attempt(() => this.catchUp(peer, isp))
        }
        await this.attempt(() => isp.node.ledger.revocations.gossipOverdue())
      }
  }

  /** Notes whose mail it was, if `work` takes a bond from the pool. A toll that comes before it is due is a complaint. */
  async #countLoss(isp, { pledge }, cause, work) {
    const mail = this.mail.find(({ header }) => header.pledge.id === pledge.id)
    if (mail?.from !== isp.name || mail.epoch !== isp.state.epoch) return work()
    const isRevoked = async () => (await findHolding(isp.node.store, POOL, pledge.bond))?.revoked
    const wasRevoked = await isRevoked()
    try {
      return await work()
    } finally {
      const isToll = cause === 'toll' && tollDue(pledge.window) <= isp.now + SKEW
      if (!wasRevoked && (await isRevoked()))
        this.losses.push({
          sender: mail.sender,
          epoch: mail.epoch,
          at: this.now,
          cause: isToll ? 'toll' : 'spam',
        })
    }
  }
}
