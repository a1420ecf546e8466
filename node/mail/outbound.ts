import { Refusal } from '../../base/refusal.ts'
import { HOUR } from '../../base/time.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Mail } from '../message/fields.ts'
import { openlyAddressed } from '../postage/chain.ts'
import type { Payer } from '../postage/postage.ts'
import type { Submitter } from '../postage/senders.ts'
import { MAX_PLEDGES } from '../schemes/bonds/postage.ts'
import { checkLocal, frank, noteCorrespondents, payerOf, sentOutcome, waivedFor } from './attach.ts'
import { type Accepted, type Decision, letterOf, mailIn, type Passing, refuseWith } from './decision.ts'
import type { Outcome } from './history/history.ts'
import type { Parts } from './outbound-limit.ts'
import { delivered, outcomeOf } from './policy.ts'
import type { CopyRequest } from './spool/copy.ts'

/** Recipients, as the envelope spelled them, who cannot be paid for in the message as it stands. */
interface Sorting {
  /** The sender has no free bond for these. */
  readonly short: readonly string[]
  /** These could be paid for in a copy of their own: they are hidden, or the message has no more room. */
  readonly apart: readonly string[]
}

const BOUNCE = new Refusal(
  'no-sender',
  'a bounce goes to whoever was named as the sender, and must cost nobody a bond',
)

/** Decides on a message from one of our users. */
export async function dispatch(parts: Parts, passing: Passing, submitter: Submitter): Promise<Decision> {
  const { context, config, history, notices } = parts
  const { arrival } = passing
  const mail = mailIn(passing)
  const about = { arrival, message: mail?.message }
  const isBounce = arrival.returnPath === ''
  const payer = isBounce ? undefined : payerOf(parts, passing, submitter)
  const { short, apart } = mail && payer ? await sort(parts, passing, mail, payer) : { short: [], apart: [] }
  const { no_bond: wanted, dry_run: isDry, wait_hours: hours } = config.policy
  const noBond = isDry ? 'send' : wanted
  if (short.length > 0 && wanted !== 'send') {
    context.log.info(
      { queueId: arrival.queueId, action: wanted },
      isDry ? 'policy would have acted' : 'policy acted',
    )
  }
  if (payer && short.length > 0 && noBond === 'refuse') {
    const why = `${payer.sender} has too few free bonds for this message`
    history.note('sent', about, noted(passing.recipients, 'reject', why))
    return refuseWith('reject', `${why}. ${notices.howToPay(payer.sender)}`)
  }

  const admission = (await parts.gate?.admit(passing)) ?? { action: 'admit' }
  if (admission.action !== 'admit') {
    // The rest may hold a signed link, which is for the sender alone.
    const [cause = ''] = admission.why.split('. ')
    history.note('sent', about, noted(passing.recipients, admission.action, `the sender was told: ${cause}`))
    return refuseWith(admission.action, admission.why)
  }

  const due = context.clock()
  const deadline = noBond === 'wait' ? due + hours * HOUR : due
  const leaving = noBond === 'wait' ? [...short, ...apart] : apart
  const orders = leaving.map(
    (recipient): CopyRequest => ({ recipient, stage: { state: 'waiting', deadline, submitter }, due }),
  )
  const taken = new Set(mail && (await parts.post?.take(mail, orders)) ? leaving : [])
  const staying = { ...passing, recipients: passing.recipients.filter((recipient) => !taken.has(recipient)) }
  const { fields, outcomes } = isBounce
    ? { fields: [], outcomes: staying.recipients.map(() => BOUNCE) }
    : await frank(parts, staying, submitter)

  const waiting = short.filter((recipient) => taken.has(recipient))
  history.note('sent', about, [
    ...outcomes.map((outcome, index) => sentOutcome(staying.recipients[index] ?? '', outcome)),
    ...noted(waiting, 'wait', 'the sender has no free bond'),
    ...noted(
      apart.filter((recipient) => taken.has(recipient)),
      'copy',
      'it needs a copy of its own to be paid for',
    ),
  ])
  await noteCorrespondents(parts, passing, submitter)
  const ranOut = outcomes.some((outcome) => outcome instanceof Refusal && outcome.reason === 'no-free-bond')
  if (mail && payer && (ranOut || short.length > 0)) {
    await notices.noBond(mail, payer.sender, waiting.length > 0 ? deadline : undefined)
  }
  return { ...(await markLocal(parts, staying, submitter, fields, taken)), undo: admission.undo }
}

function noted(recipients: readonly string[], action: string, why: string): Outcome[] {
  return recipients.map((given) => ({ recipient: canonicalAddress(given) ?? given, action, why }))
}

/** Spends nothing, so that a message that is then refused has used up no bond. */
async function sort(parts: Parts, passing: Passing, { message }: Mail, payer: Payer): Promise<Sorting> {
  const { desk, config, post } = parts
  const { recipients } = passing
  const isOpen = openlyAddressed(letterOf(passing))
  const fits = recipients.length <= MAX_PLEDGES && recipients.every(isOpen)
  if (config.policy.no_bond === 'send' && (fits || !post)) return { short: [], apart: [] }

  const spelling = (given: string): string => canonicalAddress(given) ?? ''
  // The open recipients come first, so that it is they who get the last bonds.
  const addresses = [
    ...new Set([...recipients.filter(isOpen), ...(post ? recipients : [])].map(spelling)),
  ].filter(Boolean)
  const waived = await waivedFor(parts, payer, addresses)
  const asked = addresses.filter((address) => !waived.has(address))
  const quotes = await desk.quote(message, payer, asked).catch(() => undefined)
  if (!quotes) return { short: [], apart: [] }
  const refusals = new Map(asked.map((address, index) => [address, quotes[index]]))
  const payable = addresses.filter((address) => !refusals.get(address))
  const apart = new Set(payable.filter((address, index) => index >= MAX_PLEDGES || !isOpen(address)))
  return {
    short: recipients.filter((given) => refusals.get(spelling(given))?.reason === 'no-free-bond'),
    apart: recipients.filter((given) => apart.has(spelling(given))),
  }
}

/** Adds the results for our own recipients. One who has blocked the sender needs a copy, to be marked alone. */
async function markLocal(
  parts: Parts,
  staying: Passing,
  submitter: Submitter,
  postage: readonly Field[],
  taken: Set<string>,
): Promise<Accepted> {
  const { context, marks, history, post } = parts
  const local = await checkLocal(parts, staying, submitter, postage)
  const mail = mailIn(staying)
  const junk = local.filter((one) => one.junk)
  const orders = junk.map((one): CopyRequest => {
    const fields = [...marks.fieldsFor({ ...staying, recipients: [one.recipient] }, [one]), ...postage]
    return { recipient: one.recipient, stage: { state: 'ready', fields }, due: context.clock() }
  })
  if (mail && junk.length < staying.recipients.length && (await post?.take(mail, orders))) {
    for (const { recipient } of junk) taken.add(recipient)
  }
  const outcomes = local.map((one) => outcomeOf(delivered(one)))
  if (local.length > 0)
    history.note('received', { arrival: staying.arrival, message: mail?.message }, outcomes)
  const recipients = staying.recipients.filter((recipient) => !taken.has(recipient))
  const marked = local.filter(({ recipient }) => !taken.has(recipient))
  const results = marked.length > 0 ? marks.fieldsFor({ ...staying, recipients }, marked) : []
  return { action: 'accept', fields: [...results, ...postage], taken }
}
