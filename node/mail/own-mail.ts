import { DAY } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import { organisationOf } from '../message/addresses.ts'
import type { Message } from '../message/message.ts'
import { hashed, table } from '../store/store.ts'
import type { MailContext } from './context.ts'

/** Whether the site's signer signed the latest notice from one of our domains. */
export interface Signing {
  readonly domain: string
  readonly isSigned: boolean
}

/** By domain. */
const signings = table<Signing>('notice-signed')
const KEPT = 30 * DAY
const MAX_LISTED = 1000

/** For mail of the node's own, as it passes the last listener on its way out. A signer between the listeners has had it by then. */
export function noteSigning({ history, senders, clock }: MailContext, notice: Message): void {
  if (!notice.sender || notice.recipients.every((recipient) => senders.serves(recipient))) return
  const domain = domainOf(notice.sender)
  const signers = notice
    .values('DKIM-Signature')
    .map((value) => /(?:^|;)\s*d\s*=\s*([^\s;]+)/.exec(value)?.[1] ?? '')
  const isSigned = signers.some((signer) => organisationOf(signer.toLowerCase()) === organisationOf(domain))
  history.writes.put(signings, hashed(domain), { domain, isSigned }, clock() + KEPT)
}

export async function listSignings({ store, history }: MailContext): Promise<Signing[]> {
  await history.writes.flush()
  return (await store.range(signings, { limit: MAX_LISTED })).map(([, signing]) => signing)
}
