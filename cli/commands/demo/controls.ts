import { dirname, join } from 'node:path'
import { messageOf } from '../../../base/fault.ts'
import { silent } from '../../../base/log.ts'
import { Refusal } from '../../../base/refusal.ts'
import { serve } from '../../../node/http/routes.ts'
import type { Server } from '../../../node/http/server.ts'
import type { Message } from '../../../node/message/message.ts'
import { type DemoControl, type DemoState, demoRoutes } from '../../../node/operations/routes.ts'
import { startNode } from '../../../node/start.ts'
import {
  balanceOf,
  cheat,
  type DemoIsp,
  type DemoIsps,
  giveFeedback,
  mintBond,
  until,
  write,
} from './isps.ts'

/** A conviction is for good, so each time that a rogue is set loose it is a new ISP. */
export const SPARE_ROGUES = ['prizes.test', 'pills.test', 'loans.test']

const NOT_YET = new Refusal('premature', 'the story is still being told')

/** The buttons that the console has in the demo. Each acts on the real nodes, and says what they did. */
export class Controls {
  #isps: DemoIsps | undefined
  #news =
    'Every ISP here is a real node on this computer. Send Bob a message from Alice, and watch it arrive.'
  /** The latest message, until it is reported. */
  #message: Message | undefined
  readonly #rogues: DemoIsp[] = []
  /** One button is handled at a time. */
  #queue: Promise<unknown> = Promise.resolve()

  readonly addRoutes = (admin: Server): void =>
    serve(
      admin,
      demoRoutes((pressed) => this.#press(pressed)),
    )

  open(isps: DemoIsps): void {
    this.#isps = isps
  }

  async close(): Promise<void> {
    this.#isps = undefined
    await this.#queue
    await Promise.all(this.#rogues.map(({ node }) => node.stop()))
  }

  async #press(control: DemoControl | undefined): Promise<DemoState | Refusal> {
    const isps = this.#isps
    if (!isps) return NOT_YET
    if (control) {
      this.#queue = this.#queue.then(async () => {
        this.#news = await this.#do(isps, control).catch((error) => `That went wrong: ${messageOf(error)}.`)
      })
      await this.#queue
    }
    const wallet = await balanceOf(isps.a)
    return { news: this.#news, sender: isps.a.user, wallet, link: isps.a.node.links.for(isps.a.user) }
  }

  #do(isps: DemoIsps, control: DemoControl): Promise<string> {
    if (control === 'send') return this.#send(isps)
    return control === 'rogue' ? this.#startRogue(isps) : this.#report(isps, control)
  }

  async #send({ a, b }: DemoIsps): Promise<string> {
    const hasBond = (await balanceOf(a)).free > 0
    if (!hasBond) await mintBond(a)
    this.#message = await write(a, b, 'Hello again')
    const pledged = hasBond ? 'pledged a free bond' : 'had no free bond, so she minted one and pledged it'
    return `Alice ${pledged} for a message to Bob. At ${b.domain} its verdict is “${await deliver(b, this.#message)}”.`
  }

  async #report({ a, b }: DemoIsps, verdict: 'spam' | 'ok'): Promise<string> {
    if (!this.#message) return 'Bob has no new message to judge. Send him one first.'
    const state = verdict === 'spam' ? 'revoked' : 'free'
    const count = async (): Promise<number> => (await balanceOf(a))[state]
    const before = await count()
    await giveFeedback(b, this.#message, verdict)
    this.#message = undefined
    await until(`${a.domain} has heard`, async () => (await count()) > before)
    return verdict === 'spam'
      ? `Bob called it spam. ${b.domain} gossiped a revocation, and Alice has lost that bond for good.`
      : `Bob wanted it. ${b.domain} sent ${a.domain} a release, and Alice has her bond back.`
  }

  async #startRogue({ a, b, c }: DemoIsps): Promise<string> {
    const domain = SPARE_ROGUES[this.#rogues.length]
    if (!domain)
      return 'Every rogue is convicted, and has lost its domain stamp. Start the demo again for more.'
    const node = await startNode(join(dirname(b.node.folder.path), domain), { log: silent })
    const rogue = { node, domain, user: `offers@${domain}` }
    this.#rogues.push(rogue)

    const stamp = await mintBond(rogue)
    const [first, second] = [await cheat(rogue, b, 'You won', stamp), await cheat(rogue, c, 'You won', stamp)]
    const start = performance.now()
    await Promise.all([deliver(b, first), deliver(c, second)])
    const knows = async (isp: DemoIsp): Promise<boolean> =>
      (await isp.node.status()).convicted.some(({ key }) => key === node.context.signer.key)
    for (const isp of [a, b, c]) await until(`${isp.domain} has convicted ${domain}`, () => knows(isp))
    const elapsed = Math.round(performance.now() - start)
    const next = await deliver(b, await cheat(rogue, b, 'Last chance', await mintBond(rogue)))
    return `${domain} pledged one bond to both ${b.domain} and ${c.domain}, and was convicted everywhere within ${elapsed} ms. The verdict on its next message is “${next}”.`
  }
}

async function deliver({ node }: DemoIsp, message: Message): Promise<string | undefined> {
  return (await node.filter.check(message))[0]?.verdict.result
}
