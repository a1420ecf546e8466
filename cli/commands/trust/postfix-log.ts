import ipaddr from 'ipaddr.js'
import { LRUCache } from 'lru-cache'
import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress, mailboxOf } from '../../../bonds/address.ts'
import { type ExportReader, isImported } from './found.ts'

export const POSTFIX_ENTRY = /\bpostfix[\w/.-]*(?:\[\d+\])?: +(?:\[ID [^\]]*\] )?(\w+): (.*)/i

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
    const [, id, entry = ''] = POSTFIX_ENTRY.exec(structuredClone(line)) ?? []
    if (!id) continue
    const [, field, address = '', rest = ''] = /^(client|from|to)=(?:<(.*?)>,)?(.*)/.exec(entry) ?? []
    if (field === 'client') {
      const [ip = '', login] = [/\[(.*?)\]/.exec(rest)?.[1], /, sasl_username=([^,\s]+)/.exec(rest)?.[1]]
      queue.set(id, {
        login,
        isFromOutside: !login && !(ipaddr.isValid(ip) && INSIDE.includes(ipaddr.process(ip).range())),
      })
    } else if (field === 'from') queue.set(id, { ...queue.get(id), from: address })
    else if (entry.startsWith('removed')) queue.delete(id)
    if (field !== 'to' || !/, status=sent\b/.test(rest)) continue

    const { isFromOutside, login, from = '' } = queue.get(id) ?? {}
    const user = canonicalAddress(from)
    if (isFromOutside || !user || !senders.serves(user) || !isImported(importing, user)) continue
    const place = `${path}:${number}`
    const payer = login && senders.payerFor(mailboxOf(user), { login })
    // The user wrote to the alias, and not to wherever that leads.
    const correspondent = /^ orig_to=<(.*?)>,/.exec(rest)?.[1] ?? address
    if (payer instanceof Refusal) yield { place, problem: payer.detail }
    else if (correspondent.includes('@')) yield { place, user, correspondent }
  }
}
