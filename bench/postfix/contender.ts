import { findFreePorts } from '../../node/testnet/run.ts'
import { concurrently, rateOf } from '../measure.ts'
import { type Defer, processorMs } from '../process.ts'
import { sendMail, startRelay } from '../smtp.ts'

/** A milter's process, and its node's admin listener if it has one. */
export interface Milter {
  readonly pid: number
  readonly admin?: string
}

export interface Contender {
  /** As `smtpd_milters` has them. */
  readonly chain: string
  /** What each message must arrive with. */
  readonly mark: string
  readonly messages: (count: number) => Promise<string[]>
  readonly recipient?: string
  readonly milter?: Milter
}

export interface Relay {
  /** Sends messages, and resolves to the rate at which they reached the sink. */
  send(messages: readonly string[]): Promise<number>
  /** The same with a round of its own messages. It also notes what the milter spent on each. */
  readonly round: () => Promise<number>
  /** The milter's processor time for a message, in each round. */
  readonly ms: number[]
  /** Its synced writes during each message, when they come one at a time and so can share none. */
  syncs(): Promise<number[]>
}

export const RECIPIENT = 'reader@b.test'
const [MESSAGES, CONNECTIONS, ONE_AT_A_TIME] = [1000, 10, 200]

export const senderOf = (n: number): string => `user${n % 100}@a.test`

async function syncsOf(admin: string | undefined): Promise<number> {
  const metrics = await (await fetch(`http://${admin}/metrics`)).text()
  return Number(/^poebond_store_syncs (\d+)/m.exec(metrics)?.[1])
}

/** A Postfix of its own for one contender. */
export async function relayFor(folder: string, defer: Defer, contender: Contender): Promise<Relay> {
  const { chain, mark, messages, recipient = RECIPIENT, milter } = contender
  const port = await findFreePorts(2)
  const main = [`smtpd_milters = ${chain}`, 'message_size_limit = 0', 'mailbox_size_limit = 0']
  const sink = await startRelay(defer, folder, { name: 'mx.test', port, main })
  const ms: number[] = []

  function send(texts: readonly string[]): Promise<number> {
    const bytes = texts.map((text) => Buffer.from(text))
    let left = texts.length
    const arrived = new Promise<void>((resolve, reject) =>
      sink.removeAllListeners('mail').on('mail', (head: string) => {
        if (!head.includes(mark))
          reject(new Error(`a message arrived without "${mark}":\n${head.slice(0, 500)}`))
        else if (--left === 0) resolve()
      }),
    )
    const sendOne = (n: number): Promise<void> => sendMail(port, senderOf(n), [recipient], bytes[n] as Buffer)
    return rateOf(texts.length, () =>
      Promise.all([concurrently(texts.length, CONNECTIONS, sendOne), arrived]),
    )
  }
  async function round(): Promise<number> {
    const all = await messages(MESSAGES)
    if (!milter) return send(all)
    const [before, rate] = [processorMs(milter.pid), await send(all)]
    ms.push((processorMs(milter.pid) - before) / all.length)
    return rate
  }
  async function syncs(): Promise<number[]> {
    const counts: number[] = []
    for (const message of await messages(ONE_AT_A_TIME)) {
      // Reading the metrics tests the store with a write of its own, which is taken off.
      const [earlier, before] = [await syncsOf(milter?.admin), await syncsOf(milter?.admin)]
      await send([message])
      counts.push((await syncsOf(milter?.admin)) - before - (before - earlier))
    }
    return counts
  }
  return { send, round, ms, syncs }
}
