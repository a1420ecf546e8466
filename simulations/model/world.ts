import type { Seconds } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Statement } from '../../bonds/statement.ts'
import type { DefenceName } from '../scenario.ts'
import type { WorldSettings } from '../settings.ts'
import { ModelCatchUp } from './catch-up.ts'
import { CheapCrypto } from './cheap-crypto.ts'
import { type Defence, defenceOf } from './defence.ts'
import { ModelGossip } from './gossip.ts'
import { KeyHolder } from './identity.ts'
import { Isp } from './isp.ts'
import { type ModelHost, Topology } from './links.ts'
import { MailFlow } from './mail-flow.ts'
import { Random } from './random.ts'
import { Recipients } from './recipients.ts'
import { type Moment, Timeline } from './timeline.ts'

/** Every simulation begins on the same Monday morning. */
const EPOCH: Seconds = Date.UTC(2027, 0, 4, 9) / 1000

/** Honest ISPs, the network between them and the people behind them. A scenario adds whoever attacks. */
export class World<Own = unknown> {
  readonly settings: WorldSettings & Own
  readonly defence: Defence
  readonly random: Random
  readonly timeline = new Timeline()
  readonly crypto: CheapCrypto
  readonly links: Topology
  readonly gossip: ModelGossip
  readonly recipients: Recipients
  readonly spam: MailFlow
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
  readonly #catchUp = new ModelCatchUp(this)
  readonly #nodes = new Map<Key, Isp>()
  readonly #listeners = new Map<ModelHost, Isp>()
  readonly #watchers: ((isp: Isp, statement: Statement) => void)[] = []

  constructor(settings: WorldSettings & Own, defence: DefenceName, seed: number) {
    this.settings = settings
    this.defence = defenceOf(defence, { first: settings.firstSightings, share: settings.sightingShare })
    this.random = new Random(`seed/${seed}`)
    this.crypto = new CheapCrypto(this.random.fork('foundry'), settings)
    this.links = new Topology(settings, this.random.fork('links'))
    this.gossip = new ModelGossip(this)
    this.recipients = new Recipients(this)
    this.spam = new MailFlow(this, (isp, arrival) => this.recipients.takeSpam(isp, arrival))
    for (let n = 1; n <= settings.isps; n++)
      this.isps.push(this.#addNode(this.#register(`isp${n}`, true), true))
  }

  get now(): Moment {
    return this.timeline.now
  }

  /** The time of day, on a clock that is this far out. */
  clock(skew = 0): Seconds {
    return Math.floor(EPOCH + this.now + skew)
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
    const flow = new MailFlow(this, (isp, arrival) =>
      this.recipients.takeWanted(isp, arrival, revocationRate),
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

  listenerAt(host: ModelHost): Isp | undefined {
    return this.#listeners.get(host)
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
    this.#catchUp.learned(isp, statement)
    for (const watcher of this.#watchers) watcher(isp, statement)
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
    const isp = new Isp(this, identity, this.links.add({ reliable: !identity.honest }))
    this.#nodes.set(isp.key, isp)
    if (listens) this.#listeners.set(isp.host, isp)
    return isp
  }
}
