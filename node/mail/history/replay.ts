import { setTimeout as sleep } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import { domainOf } from '../../../bonds/address.ts'
import { Message } from '../../message/message.ts'
import type { Verdict } from '../../postage/postage.ts'
import type { MailContext } from '../context.ts'
import type { Facts } from '../decide.ts'
import { gatherAgain } from '../gather.ts'
import { relayParty, splitParty } from '../trust/party.ts'
import type { SenderProof } from '../trust/sender-proof.ts'
import type { HistoryEvent, Outcome } from './history.ts'

/** How long one report may wait for DNS, in all and for one sender. */
const SPF_MS = { inAll: 10_000, each: 2000 }

/**
 * Makes the facts of earlier mail again, so that `decide` can say what other settings would have done with it.
 * Where a sender was not proven on arrival, SPF is asked now. DKIM cannot be, since the message is gone.
 */
export function replayer(mail: MailContext): (event: HistoryEvent, outcome: Outcome) => Promise<Facts> {
  const answers = new LRUCache<string, { passes: boolean }>({ max: 50_000 })
  let msLeft = SPF_MS.inAll
  async function bySpf(key: string, ask: () => Promise<unknown>): Promise<boolean> {
    if (!answers.has(key) && msLeft > 0) {
      const began = performance.now()
      const answer = await Promise.race([ask().catch(() => false), sleep(SPF_MS.each, false, { ref: false })])
      answers.set(key, { passes: Boolean(answer) })
      msLeft -= performance.now() - began
    }
    return answers.get(key)?.passes ?? false
  }

  return async ({ sender, arrival, at }, outcome) => {
    const { recipient, list, via, score, isFromPerson } = outcome
    const fields = [
      ...(sender ? [{ name: 'From', value: `<${sender}>` }] : []),
      ...(list ? [{ name: 'List-Id', value: `<${splitParty(list).name}>` }] : []),
    ]
    const message = new Message({ ...arrival, recipients: [recipient] }, { fields, digest: '' })
    const fresh = mail.trust.proofOf(message, at)
    const route = `${arrival.client} ${arrival.helo} ${domainOf(arrival.returnPath ?? '')}`
    const wasTrusted = outcome.postage === 'trusted' && !via
    const isProven =
      outcome.isProven ??
      (wasTrusted || (await bySpf(`${route} ${domainOf(sender ?? '')}`, () => fresh.isFromSender())))
    const proof: SenderProof = {
      holdsFor: async () => isProven,
      isFromSender: async () => isProven,
      list: async () => (list ? { party: list } : undefined),
      async forwarder(domain) {
        const party = relayParty('forwarder', domain)
        return via === party || (await bySpf(`${route} ${party}`, () => fresh.forwarder(domain)))
          ? { party }
          : undefined
      },
    }
    const facts = await gatherAgain(mail, message, proof, postageOf(outcome))
    return { ...facts, isProven, score, isFromPerson, expected: outcome.expected ?? facts.expected }
  }
}

/** Trust is judged again. What such mail had paid besides was given back. */
function postageOf({ result = 'none', postage, reason, origin }: Outcome): Verdict {
  if (result === 'pass' && postage && postage !== 'trusted') return { result, postage, origin }
  return result !== 'pass' && reason ? { result, reason, detail: '' } : { result: 'none' }
}
