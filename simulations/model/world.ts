import { must } from '../../base/refusal.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Statement } from '../../bonds/statement.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import type { DefenceName } from '../scenario.ts'
import type { WorldSettings } from '../settings.ts'
import { ModelCatchUp } from './catch-up.ts'
import type { Identity } from './cheap-crypto.ts'
import { Environment } from './environment.ts'
import { ModelGossip } from './gossip.ts'
import { Isp } from './isp.ts'
import { MailFlow, type Readers, Recipients } from './mail.ts'
import type { Moment } from './timeline.ts'

/** Honest ISPs, the network between them and the people behind them. A scenario adds whoever attacks. */
export class World<Own = unknown> extends Environment<Own> {
  readonly gossip = new ModelGossip(this)
  readonly recipients = new Recipients(this)
  readonly spam = new MailFlow(
    this,
    (...arrival) => this.recipients.takeSpam(...arrival),
    1 - this.settings.missRate,
  )
  /** Every node by its key, whether honest or not. */
  readonly nodes = new Map<Key, Isp>()
  /** The honest ISPs, which receive the mail. */
  readonly isps: readonly [Isp, Isp, ...Isp[]]
  /** Everyone who has a key, by domain. This is the directory. */
  readonly identities = new Map<string, Identity>()
  /** When an honest ISP first convicted each key. */
  readonly convictions = new Map<Key, Moment>()
  /** Every kind of wanted mail that is under way. */
  readonly wantedFlows: MailFlow[] = []
  /** When the attacker first broke a rule, or else first sent spam. */
  attackBegan: Moment = 0
  readonly #catchUp = new ModelCatchUp(this, this.gossip)
  readonly #watchers: ((isp: Isp, statement: Statement) => void)[] = []

  constructor(settings: WorldSettings & Own, defence: DefenceName, seed: number) {
    super(settings, defence, seed)
    const isps = Array.from({ length: settings.isps }, (_, n) =>
      this.#addNode(this.#register(`isp${n + 1}`, true), true),
    )
    this.isps = isps as [Isp, Isp]
  }

  /** An attacker with a key, a domain and a domain stamp, and no node. */
  addAttacker(name: string): Identity {
    return this.#register(name, false)
  }

  /** An attacker with a node, which must join before the run. One that does not listen also passes nothing on. */
  addAttackerNode(name: string, { listens }: { listens: boolean }): Isp {
    return this.#addNode(this.addAttacker(name), listens)
  }

  /** A way to send wanted mail, of which recipients revoke this share. */
  wantedFlow(revocationRate: number): MailFlow {
    return this.#addFlow(
      (isp, message) => message && this.recipients.takeWanted(isp, message, revocationRate),
      this.settings.falseAlarmRate,
    )
  }

  /** A way to send wanted mail to an attacker, who acts at once on each message that passes. */
  flowToAttacker(act: (attacker: Isp, message: PledgedMessage) => unknown): MailFlow {
    return this.#addFlow((isp, message) => this.timeline.at(this.now, () => message && act(isp, message)), 0)
  }

  /** Calls back whenever a statement is news to a node. */
  watch(watcher: (isp: Isp, statement: Statement) => void): void {
    this.#watchers.push(watcher)
  }

  /** Runs until the last message is read and the last statement has spread. */
  async run(afterEachEvent?: () => void): Promise<void> {
    this.links.connect()
    for (const { ledger, identity } of this.nodes.values())
      must(await ledger.domainStamps.add(identity.domainStamp))
    await this.timeline.run(afterEachEvent)
  }

  #addFlow(readers: Readers, doubtRate: number): MailFlow {
    const flow = new MailFlow(this, readers, doubtRate)
    this.wantedFlows.push(flow)
    return flow
  }

  #register(name: string, honest: boolean): Identity {
    const identity = this.crypto.newIdentity(`${name}.test`, honest, this.clock())
    this.identities.set(identity.domain, identity)
    return identity
  }

  #addNode(identity: Identity, listens: boolean): Isp {
    const isp: Isp = new Isp(this, identity, {
      keysOf: async (domain) => {
        const key = this.identities.get(domain)?.signer.key
        return key ? [key] : []
      },
      ispWith: (key) => this.nodes.get(key),
      announce: (statement) => this.gossip.publish(isp, statement),
      journaled: (statement) => this.#catchUp.learned(isp, statement),
      learn: (statement) => {
        const { origin } = statement.pledge
        if (statement.kind === 'conviction' && identity.honest && !this.convictions.has(origin))
          this.convictions.set(origin, this.now)
        for (const watcher of this.#watchers) watcher(isp, statement)
      },
    })
    this.nodes.set(isp.key, isp)
    if (listens) this.gossip.listeners.set(isp.host, isp)
    return isp
  }
}
