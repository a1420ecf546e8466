import ipaddr from 'ipaddr.js'
import { LRUCache } from 'lru-cache'
import { parseLogEntry } from '../../../base/postfix-log.ts'
import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress, mailboxOf } from '../../../bonds/address.ts'
import { type ExportReader, isImported } from './reader.ts'

/** More than are in a queue at once. */
const MAX_QUEUED = 100_000
const INSIDE = ['loopback', 'private', 'uniqueLocal']

interface Queued {
  isFromOutside?: boolean
  login?: string
  from?: string
}

/** Each delivery of mail that one of our users submitted. Mail from outside that only claims their name is passed over. */
export const readPostfixLog: ExportReader = async function* (lines, path, importing) {
  const { senders } = importing
  const queue = new LRUCache<string, Queued>({ max: MAX_QUEUED })
  let number = 0
  for await (const line of lines) {
    number++
    // A slice would keep the whole piece of the file that it was cut from.
    const entry = parseLogEntry(structuredClone(line))
    if (!entry) continue
    const id = entry.queueId
    if (entry.kind === 'client') {
      const { ip, login } = entry
      const isInside = ipaddr.isValid(ip) && INSIDE.includes(ipaddr.process(ip).range())
      queue.set(id, { login, isFromOutside: !login && !isInside })
    } else if (entry.kind === 'from') queue.set(id, { ...queue.get(id), from: entry.sender })
    else if (entry.kind === 'removed') queue.delete(id)
    if (entry.kind !== 'sent') continue

    const { isFromOutside, login, from = '' } = queue.get(id) ?? {}
    const user = canonicalAddress(from)
    if (isFromOutside || !user || !senders.serves(user) || !isImported(importing, user)) continue
    const place = `${path}:${number}`
    const payer = login && senders.payerFor(mailboxOf(user), { login })
    const correspondent = entry.alias ?? entry.recipient
    if (payer instanceof Refusal) yield { place, problem: payer.detail }
    else if (correspondent.includes('@')) yield { place, user, correspondent }
  }
}
