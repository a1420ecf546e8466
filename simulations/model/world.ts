import type { AnyStatement } from '../../bonds/any-statement.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Statement } from '../../bonds/statement.ts'
import type { DefenceName } from '../scenario.ts'
import type { WorldSettings } from '../settings.ts'
import { ModelCatchUp } from './catch-up.ts'
import { Environment } from './environment.ts'
import { ModelGossip } from './gossip.ts'
import { KeyHolder } from './identity.ts'
import { Isp, type OtherIsps } from './isp.ts'
import type { ModelHost } from './links.ts'
import { MailFlow } from './mail-flow.ts'
import { Recipients } from './recipients.ts'
import type { Moment } from './timeline.ts'

/** Honest ISPs, the network between them and the people behind them. A scenario adds whoever attacks. */
export class World<Own = unknown> extends Environment<Own> implements OtherIsps {
  readonly #nodes = new Map<Key, Isp>()
  /** The nodes that take in gossip and pass it on. */
  readonly #listeners = new Map<ModelHost, Isp>()
  readonly gossip = new ModelGossip(this, this.#listeners)
  readonly recipients = new Recipients(this)
  readonly spam = new MailFlow(this, (isp, arrival) => this.recipients.takeSpam(isp, arrival))
  /** The honest ISPs, which receive the mail. */
  readonly isps: Isp[] = []
  /** Everyone who has a key, by domain. This is the directory. */
  readonly identities = new Map<string, KeyHolder>()
  /** When an honest ISP first convicted each key. */
  readonly convictions = new Map<Key, Moment>()
  /** Every kind of wanted mail that is under way. */
  readonly wantedFlows: MailFlow[] = []
  /** When the attacker first broke a rule, or else first sent spam. */
  attackBegan: Moment = 0
  readonly #catchUp = new ModelCatchUp(this, this.gossip, this.#listeners)
  readonly #watchers: ((isp: Isp, statement: Statement) => void)[] = []

  constructor(settings: WorldSettings & Own, defence: DefenceName, seed: number) {
    super(settings, defence, seed)
    for (let n = 1; n <= settings.isps; n++)
      this.isps.push(this.#addNode(this.#register(`isp${n}`, true), true))
  }

  /** An attacker with a key, a domain and a domain stamp, and no node. */
  addAttacker(name: string): KeyHolder {
    return this.#register(name, false)
  }

  /** An attacker with a node, which must join before the run. One that does not listen also passes nothing on. */
  addAttackerNode(name: string, { listens }: { listens: boolean }): Isp {
    return this.#addNode(this.addAttacker(name), listens)
  }

  /** A way to send wanted mail, of which recipients revoke this share. */
  wantedFlow(revocationRate: number): MailFlow {
    const flow = new MailFlow(
      this,
      (isp, arrival) => arrival && this.recipients.takeWanted(isp, arrival, revocationRate),
    )
    this.wantedFlows.push(flow)
    return flow
  }

  keysOf(domain: string): Key[] {
    const identity = this.identities.get(domain)
    return identity ? [identity.signer.key] : []
  }

  ispWith(key: Key): Isp | undefined {
    return this.#nodes.get(key)
  }

  announce(isp: Isp, statement: Statement): void {
    this.gossip.publish(isp, statement)
  }

  /** Calls back whenever a statement is news to a node. */
  watch(watcher: (isp: Isp, statement: Statement) => void): void {
    this.#watchers.push(watcher)
  }

  learned(isp: Isp, statement: Statement): void {
    const { origin } = statement.pledge
    if (statement.kind === 'conviction' && isp.identity.honest && !this.convictions.has(origin)) {
      this.convictions.set(origin, this.now)
    }
    for (const watcher of this.#watchers) watcher(isp, statement)
  }

  journaled(isp: Isp, statement: AnyStatement): void {
    this.#catchUp.learned(isp, statement)
  }

  /** Runs until the last message is read and the last statement has spread. */
  async run(afterEachEvent?: () => void): Promise<void> {
    this.links.connect()
    for (const isp of this.#nodes.values()) await isp.open()
    await this.timeline.run(afterEachEvent)
  }

  #register(name: string, honest: boolean): KeyHolder {
    const identity = new KeyHolder(this.crypto, `${name}.test`, honest, this.clock())
    this.identities.set(identity.domain, identity)
    return identity
  }

  #addNode(identity: KeyHolder, listens: boolean): Isp {
    const isp = new Isp(this, this, identity, this.links.add({ reliable: !identity.honest }))
    this.#nodes.set(isp.key, isp)
    if (listens) this.#listeners.set(isp.host, isp)
    return isp
  }
}
