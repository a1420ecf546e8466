import { must } from '../../base/refusal.ts'
import { appraise, type Bond } from '../../bonds/bond.ts'
import { BOND_FIELD, formatBondHeader } from '../../bonds/bond-header.ts'
import { mint } from '../../minting/mint.ts'
import type { Message } from '../../node/message/message.ts'
import { readMessage } from '../../node/message/raw.ts'
import type { RunningNode } from '../../node/start.ts'
import { pledgeSpam } from '../actors/rogue.ts'
import { pairings, type SendOrder } from '../actors/send-order.ts'

export interface OutgoingMessage {
  readonly to: RunningNode
  readonly message: Message
}

const userAt = (node: RunningNode): string => `user@${node.config.domain}`

async function compose(from: RunningNode, subject: string): Promise<Message> {
  return readMessage([Buffer.from(`From: ${userAt(from)}\nSubject: ${subject}\n\n${subject}\n`)])
}

const mintFor = (node: RunningNode): Promise<string> => mint(must(node.deposits.orderFor(userAt(node))))

/** A message that its ISP's postage has bonded. */
export async function wantedMessage(from: RunningNode, to: RunningNode): Promise<OutgoingMessage> {
  must(await from.deposits.take(await mintFor(from)))
  const message = (await compose(from, 'Lunch?')).to([userAt(to)])
  const { fields } = await from.postage.attach(message, { login: userAt(from) })
  return { to, message: message.with(fields) }
}

/** Every bond to every ISP. No wallet would pledge so, so the rogue signs with its bare key. */
export async function spamMessages(
  rogue: RunningNode,
  isps: readonly RunningNode[],
  { bonds: count, order }: { bonds: number; order: SendOrder },
): Promise<OutgoingMessage[]> {
  const { network, signer, clock } = rogue.context
  const bonds: Bond[] = []
  while (bonds.length < count) {
    const stamp = await mintFor(rogue)
    bonds.push(must(await appraise(network, signer.key, { kind: 'stamp', stamp }, clock())))
  }
  const rogueKey = { network, signer, domainStamp: (await rogue.ledger.domainStamps.current())?.text ?? '' }
  const message = await compose(rogue, 'Cheap pills')
  return Array.from(pairings(count, isps, order), ({ bond, to }) => {
    const target = { receiver: to.context.signer.key, recipient: userAt(to), digest: message.digest }
    const { header } = pledgeSpam(rogueKey, bonds[bond] as Bond, target, clock())
    const field = { name: BOND_FIELD, value: formatBondHeader(header) }
    return { to, message: message.with([field]).to([target.recipient]) }
  })
}
