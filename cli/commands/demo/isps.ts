import { randomUUID } from 'node:crypto'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { AuthorityFolder } from '../../../authority/folder.ts'
import { silent } from '../../../base/log.ts'
import { must, Refusal } from '../../../base/refusal.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'
import { BOND_FIELD, formatBondHeader } from '../../../bonds/bond.ts'
import { mint } from '../../../minting/mint.ts'
import type { Balance } from '../../../node/bonds/wallet/holdings.ts'
import { Wallet } from '../../../node/bonds/wallet/wallet.ts'
import { Folder } from '../../../node/folder.ts'
import type { Message } from '../../../node/message/message.ts'
import { readMessage } from '../../../node/message/reader.ts'
import { type RunningNode, startNode } from '../../../node/start.ts'
import { memoryStore } from '../../../node/store/memory.ts'
import { type LocalOptions, startLocalNetwork } from '../../../node/testnet/run.ts'
import { authorityFolder } from '../../../node/testnet/write.ts'
import type { MailSite } from './mail-site.ts'

/** An ISP with one user. */
export interface DemoIsp {
  readonly node: RunningNode
  readonly domain: string
  readonly user: string
}

const TIMEOUT_MS = 20_000

const USERS = { a: 'alice', b: 'bob', c: 'carol', rogue: 'deals' }

export type DemoIsps = Record<keyof typeof USERS, DemoIsp>

/** Bob's ISP is joined to the site before it starts, since a level needs its spool from the start. */
export async function startDemoIsps(
  folder: string,
  site: MailSite,
  { absent = [], ...options }: LocalOptions = {},
): Promise<DemoIsps> {
  const common = { log: silent, ...options }
  const nodes = await startLocalNetwork(folder, ['a.test', 'c.test', 'rogue.test'], {
    ...common,
    captchas: 5,
    lowStock: 1,
    absent: ['b.test', ...absent],
  })
  try {
    const bobs = new Folder(join(folder, 'b.test'))
    await site.join(bobs)
    nodes.push(await startNode(bobs.path, common))
  } catch (error) {
    await Promise.all(nodes.map((node) => node.stop()))
    throw error
  }
  const isps = Object.entries(USERS).map(([name, user]) => {
    const domain = `${name}.test`
    return [
      name,
      { node: nodes.find(({ config }) => config.domain === domain), domain, user: `${user}@${domain}` },
    ]
  })
  return Object.fromEntries(isps)
}

export async function mintBond({ node, user }: DemoIsp): Promise<string> {
  const stamp = await mint(must(node.deposits.orderFor(user)))
  must(await node.deposits.take(stamp))
  return stamp
}

export function balanceOf({ node, user }: DemoIsp): Promise<Balance> {
  return node.ledger.wallet.balance(user)
}

/** The demo cannot read a picture, so it asks the authority for the answer. A real node has no way to do that. */
export async function answerTo({ node }: DemoIsp, serial: number): Promise<string> {
  const folder = await AuthorityFolder.open(authorityFolder(dirname(node.folder.path)), decodeSavedText)
  return folder.authority.answer(serial)
}

async function compose(from: DemoIsp, to: DemoIsp, subject: string): Promise<Message> {
  const header = `From: ${from.user}\nTo: ${to.user}\nSubject: ${subject}\nMessage-ID: <${randomUUID()}@${from.domain}>`
  return readMessage([Buffer.from(`${header}\n\n${subject}\n`)], { recipients: [to.user] })
}

/** A message as it leaves its ISP, with whatever postage could be attached. */
export async function write(
  from: DemoIsp,
  to: DemoIsp,
  subject: string,
): Promise<Message & { unpaid?: Refusal }> {
  const message = await compose(from, to, subject)
  const { fields, outcomes } = await from.node.filter.attach(message)
  return Object.assign(message.with(fields), { unpaid: outcomes.find((one) => one instanceof Refusal) })
}

/** No node will pledge a bond twice, so a cheat signs with a new wallet that remembers nothing. */
export async function cheat(from: DemoIsp, to: DemoIsp, subject: string, stamp: string): Promise<Message> {
  const { context, ledger } = from.node
  const wallet = new Wallet({ ...context, store: memoryStore() })
  must(await wallet.add({ kind: 'stamp', stamp }))
  const message = await compose(from, to, subject)
  const submission = {
    sender: from.user,
    recipient: to.user,
    receiver: to.node.context.signer.key,
    messageId: message.identity(),
    digest: message.digest,
  }
  const header = must(await wallet.pledge(submission, (await ledger.domainStamps.current())?.text ?? ''))
  return message.with([{ name: BOND_FIELD, value: formatBondHeader(header) }])
}

export async function giveFeedback(
  { node }: DemoIsp,
  message: Message,
  verdict: 'spam' | 'ok',
): Promise<void> {
  must((await node.feedback.take(message, verdict, 'recipient'))[0])
}

export async function until(what: string, holds: () => Promise<boolean>): Promise<void> {
  const deadline = performance.now() + TIMEOUT_MS
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`gave up waiting until ${what}`)
    await sleep(5, undefined, { ref: false })
  }
}
