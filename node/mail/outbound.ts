import type { Deadline } from '../../base/deadline.ts'
import { mapInTurns } from '../../base/pacer.ts'
import { Refusal } from '../../base/refusal.ts'
import { HOUR, MINUTE, type Seconds } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import { MAX_RECOVERY } from '../../bonds/recovery.ts'
import { takesPostage } from '../../bonds/tariff.ts'
import type { Payer, Submitter } from '../config/senders.ts'
import { isAutomatic, isAutoReply } from '../message/fields.ts'
import { type Message, spellingOf } from '../message/message.ts'
import {
  type Attached,
  addressesAmong,
  type CheckRecipients,
  type Excused,
  type Plan,
  whereCounted,
} from '../postage/chain.ts'
import { asRefusal, lookedUpOnce, MAX_PER_COPY, type PostageKind } from '../postage/postage.ts'
import { type Accepted, type Answer, accept, failureIn, refuseWith, type TakeCopies } from './answer.ts'
import type { MailContext } from './context.ts'
import { type Action, outcomeOf } from './decide.ts'
import {
  decideLeaving,
  type LeavingAction,
  type LeavingFacts,
  OBSTACLES,
  obstacleOf,
} from './decide-leaving.ts'
import type { Outcome } from './history/history.ts'
import { check } from './inbound.ts'
import { howToPay, notifyNoBond, notifyRecovering } from './notices.ts'
import { isSuspended, needsPostage, recoveryField } from './recovery.ts'
import type { CopyRequest, CopyStage, NextStep } from './spool/copy.ts'
import { fixedProof } from './trust/sender-proof.ts'
import { isWaived, voucherFor } from './trust/vouchers.ts'

// Pays for mail from our own users, and carries out what `decideLeaving` says of it.

export interface Submission {
  readonly submitter: Submitter
  readonly deadline: Deadline
  /** It has been charged for already: it left our spool, and another filter has edited it since. */
  readonly isCharged: boolean
}

/** What is known of a leaving message before anything is spent. */
interface Gathered {
  /** Refused if the submitter may not spend the sender's postage. */
  readonly plan: Plan | Refusal
  readonly payer: Payer | undefined
  /** The canonical addresses whose ISPs have waived their postage. */
  readonly waived: ReadonlySet<string>
  /** The canonical addresses for which nothing is paid, each with the reason. */
  readonly exempt: Map<string, Refusal>
  /** When pledging starts again, if it is suspended. */
  readonly resumesAt?: Seconds
}

const BOUNCE = new Refusal(
  'no-sender',
  'a bounce goes to whoever was named as the sender, and must cost nobody a bond',
)
const AUTO_REPLY = new Refusal(
  'not-needed',
  'an automatic reply goes to whoever wrote, and must cost nobody a bond',
)
const LOCAL = new Refusal('not-needed', 'mail between our own users needs none; see policy.bond_local')
/** These count only under a key that the domain of From publishes. A ticket counts whoever sends it. */
const NEED_OUR_RECORD: readonly PostageKind[] = ['bond', 'penny']
const TRY_LATER = 'Postage cannot be attached just now. Try again later'

const isKeptForRecovery = ({ obstacle }: LeavingAction): boolean => obstacle === 'recovering'

/** Without a way to take copies, every recipient stays in the message. */
export async function commit(
  mail: MailContext,
  message: Message,
  { submitter, deadline, isCharged }: Submission,
  take?: TakeCopies,
): Promise<Answer> {
  const { policy } = mail.config
  const gathered = await gather(mail, message, submitter)
  const { payer, exempt, resumesAt } = gathered
  const quotes = await quote(mail, message, gathered, take !== undefined)
  const actions = decideLeaving(quotes, policy)
  // Or the history would blame the Bcc, which a copy of its own could have paid for.
  for (const [index, { address, isOpen, refusal }] of quotes.entries())
    if (!isOpen && refusal && actions[index]?.obstacle && actions[index].action === 'send')
      exempt.set(address, refusal)
  deadline.throwIfPassed()
  const refused = await refuseIfAny(mail, message, actions, payer)
  if (refused) return refused
  const admission = (isCharged ? undefined : await mail.limit?.admit(message)) ?? { action: 'admit' }
  if (admission.action !== 'admit') {
    // The rest may hold a signed link, which is for the sender alone.
    const [cause = ''] = admission.why.split('. ')
    return refuse(mail, message, admission.action, `the sender was told: ${cause}`, admission.why)
  }

  const due = mail.clock()
  const waitsUntil = policy.no_bond === 'wait' && !policy.dry_run ? due + policy.wait_hours * HOUR : due
  const toSpool = new Map(actions.filter(({ action }) => action !== 'send').map((one) => [one.address, one]))
  const requests = message.recipients.flatMap((recipient): CopyRequest[] => {
    const action = toSpool.get(spellingOf(recipient))
    if (!action) return []
    const deadline = isKeptForRecovery(action) ? due + MAX_RECOVERY : waitsUntil
    return [{ recipient, stage: { state: 'waiting', deadline, submitter }, due }]
  })
  const { taken: spooled = [], refusal: noRoom } = (await take?.(requests)) ?? {}
  const taken = new Set(spooled)
  const staying = message.except(taken)
  if (noRoom) {
    const isOpen = message.openlyAddressed()
    const noCopy = new Refusal(noRoom.reason, `it needs a copy of its own, and ${noRoom.detail}`)
    for (const [address, { action }] of toSpool)
      if (action === 'copy' || !isOpen(address)) exempt.set(address, noCopy)
  }
  const attached = await pay(mail, staying, gathered)
  deadline.throwIfPassed()

  const inSpool = spooled.map((recipient) => toSpool.get(spellingOf(recipient)) as LeavingAction)
  await mail.history.note('sent', message, [
    ...sentOutcomes(staying, attached.outcomes).map((one) =>
      noRoom && one.reason && toSpool.has(one.recipient) && !exempt.has(one.recipient)
        ? { ...one, why: `${one.why}. It could not wait, since ${noRoom.detail}` }
        : one,
    ),
    ...inSpool.map(({ address, obstacle = 'needs-own-copy' }) => ({
      recipient: address,
      action: obstacle === 'needs-own-copy' ? 'copy' : 'wait',
      why: OBSTACLES[obstacle],
    })),
  ])
  await noteCorrespondents(mail, message, payer)
  const lacksBond = ({ obstacle }: LeavingAction): boolean => obstacle === 'no-free-bond'
  const ranOut = attached.outcomes.some((one) => one instanceof Refusal && one.reason === 'no-free-bond')
  if (payer && (ranOut || actions.some(lacksBond)))
    await notifyNoBond(mail, message, payer.sender, inSpool.some(lacksBond) ? waitsUntil : undefined)
  if (payer && resumesAt && inSpool.some(isKeptForRecovery))
    await notifyRecovering(mail, message, payer.sender, { resumesAt, deadline: due + MAX_RECOVERY })
  const accepted = await markLocal(mail, staying.with(attached.fields), payer, attached, taken, take)
  return { ...accepted, undo: admission.undo, failure: failureIn(attached.outcomes) }
}

/** In place of `commit`, when that failed or ran out of time. It waits for nothing. */
export async function giveUp(
  mail: MailContext,
  message: Message,
  { submitter, isCharged }: Submission,
  fault: Refusal,
): Promise<Answer> {
  const { postage, history, limit, config } = mail
  const { returnPath, login } = message.envelope
  const plan = postage.plan(message, submitter)
  const payer = plan instanceof Refusal ? undefined : plan.payer
  const mustPay = config.policy.no_bond === 'refuse' && !config.policy.dry_run && returnPath !== '' && payer
  if (mustPay || (login !== undefined && !isCharged && limit?.isEnforced))
    return refuse(mail, message, 'defer', OBSTACLES.fault, TRY_LATER)
  const outcomes = message.recipients.map(() => fault)
  await history.note('sent', message, sentOutcomes(message, outcomes))
  return accept(await marksFor(mail, message, payer, []))
}

/** Pays for a message that its caller will send. No policy applies. */
export async function attach(mail: MailContext, message: Message): Promise<Attached> {
  const gathered = await gather(mail, message, 'trusted')
  const attached = await pay(mail, message, { ...gathered, exempt: new Map() })
  await mail.history.note('sent', message, sentOutcomes(message, attached.outcomes))
  await noteCorrespondents(mail, message, gathered.payer)
  return attached
}

/** Tries again to pay for a copy that waits. */
export async function retry(
  mail: MailContext,
  copy: Message,
  stage: CopyStage & { state: 'waiting' },
): Promise<NextStep> {
  const now = mail.clock()
  const gathered = await gather(mail, copy, stage.submitter)
  const { fields, outcomes } = await pay(mail, copy, gathered)
  if (now < stage.deadline && outcomes.some((one) => one instanceof Refusal && obstacleOf(one)))
    return { next: 'wait', due: Math.min(stage.deadline, now + MINUTE) }
  const address = spellingOf(copy.recipients[0] ?? '')
  if (now < stage.deadline && outcomes.some(isSuspended) && (await needsPostage(mail, address)))
    return { next: 'wait', due: Math.min(stage.deadline, gathered.resumesAt ?? now + MINUTE, now + HOUR) }
  const paid = copy.with(fields)
  const local = await checkLocal(mail, paid, gathered.payer)
  return {
    next: 'go',
    stage: { state: 'ready', fields: [...(await marksFor(mail, paid, gathered.payer, local)), ...fields] },
    outcomes: [...sentOutcomes(copy, outcomes), ...local.map(outcomeOf)],
  }
}

async function gather(mail: MailContext, message: Message, submitter: Submitter): Promise<Gathered> {
  const { postage, senders, isps, config } = mail
  const addresses = addressesAmong(message.recipients)
  const local = config.policy.bond_local ? [] : addresses.filter((one) => senders.serves(one))
  const [unpaid, why] = isAutoReply(message) ? [addresses, AUTO_REPLY] : [local, LOCAL]
  const exempt = new Map(unpaid.map((address) => [address, why]))
  const plan = postage.plan(message, submitter)
  if (plan instanceof Refusal) return { plan, payer: undefined, waived: new Set(), exempt }
  const { payer } = plan
  const checkPublished: CheckRecipients = lookedUpOnce((recipient) =>
    isps.checkPublished(domainOf(payer.sender), domainOf(recipient)),
  )
  const [found, resumesAt] = await Promise.all([
    mapInTurns(addresses, (recipient) =>
      isWaived(mail, { sender: payer.sender, recipient }).catch(() => false),
    ),
    isps.resumesAt().catch(() => undefined),
  ])
  // A voucher, too, counts only under a key that the domain of From publishes.
  const offered = addresses.filter((_, index) => found[index])
  const unpublished = await checkPublished(offered)
  const waived = new Set(offered.filter((_, index) => !unpublished[index]))
  // Where the directory fails, so will the postage, and it says why.
  const featuresOf = lookedUpOnce((recipient) => isps.featuresOf(domainOf(recipient)))
  const checkCounted =
    (kind: PostageKind): CheckRecipients =>
    async (recipients) => {
      const [all, unknown] = await Promise.all([
        featuresOf(recipients),
        NEED_OUR_RECORD.includes(kind) ? checkPublished(recipients) : [],
      ])
      return all.map((features, index) =>
        features instanceof Refusal || takesPostage(features, kind)
          ? unknown[index]
          : new Refusal(
              'not-taking-part',
              `${domainOf(recipients[index] ?? '')} takes no ${kind} as postage`,
            ),
      )
    }
  return { plan: whereCounted(plan, checkCounted), payer, waived, exempt, resumesAt }
}

/** Spends nothing, so that a message that is then refused has used up no bond. Most mail need not ask ahead. */
async function quote(
  mail: MailContext,
  message: Message,
  { plan, waived, exempt, resumesAt }: Gathered,
  canCopy: boolean,
): Promise<LeavingFacts[]> {
  const { postage, config } = mail
  const { recipients, returnPath } = message.envelope
  const isOpen = message.openlyAddressed()
  const fits = recipients.length <= MAX_PER_COPY && recipients.every(isOpen)
  const goesAnyway = config.policy.no_bond === 'send' && ((fits && !resumesAt) || !canCopy)
  if (plan instanceof Refusal || returnPath === '' || goesAnyway) return []
  // The open recipients come first, so that it is they who get the last bonds.
  const ordered = addressesAmong([...recipients.filter(isOpen), ...(canCopy ? recipients : [])])
  const addresses = ordered.filter((address) => !exempt.has(address))
  const asked = addresses.filter((address) => !waived.has(address))
  const quotes = await postage.quote(plan, asked).catch((error) => asked.map(() => asRefusal(error)))
  const refusals = new Map(asked.map((address, index) => [address, quotes[index]]))
  return Promise.all(
    addresses.map(async (address) => {
      const refusal = refusals.get(address)
      const awaitsRecovery = canCopy && isSuspended(refusal) && (await needsPostage(mail, address))
      return { address, isOpen: isOpen(address), refusal, awaitsRecovery }
    }),
  )
}

/** Pays for one copy: with postage, or with a voucher where the recipient's ISP has waived that. */
async function pay(mail: MailContext, message: Message, gathered: Gathered): Promise<Attached> {
  const { postage, limit } = mail
  if (message.envelope.returnPath === '')
    return { fields: [], outcomes: message.recipients.map(() => BOUNCE) }
  const vouched = addressesAmong(message.recipients.filter(message.openlyAddressed()))
    .filter((address) => gathered.waived.has(address))
    .slice(0, MAX_PER_COPY)
  const excused = new Map(gathered.exempt as Excused)
  for (const address of vouched) excused.set(address, 'trusted')
  const { fields, outcomes } = await postage.pay(message, gathered.plan, excused)
  await limit?.attached(message, fields)
  const vouchers = await Promise.all(vouched.map((recipient) => voucherFor(mail, message, recipient)))
  const { resumesAt } = gathered
  const recovery =
    resumesAt && outcomes.some(isSuspended) ? [await recoveryField(mail, message, resumesAt)] : []
  return { fields: [...fields, ...vouchers, ...recovery.filter((field) => !message.has(field))], outcomes }
}

/** Whoever a person writes to may write back, and owes no toll for what they have sent. */
async function noteCorrespondents(
  { trust, aliases, frozen }: MailContext,
  message: Message,
  payer?: Payer,
): Promise<void> {
  // The account may have been frozen while this message was being paid for.
  if (!payer || isAutomatic(message) || frozen.stops(message)) return
  // Mail does not depend on this, and the next message tries again.
  if (message.envelope.login !== undefined) await aliases.noteMailbox(payer.user).catch(() => {})
  await mapInTurns(addressesAmong(message.recipients), (address) =>
    trust.noteWritten(payer.sender, address).catch(() => {}),
  )
}

/** One reply covers every recipient, so if one is refused, the whole message is. */
async function refuseIfAny(
  mail: MailContext,
  message: Message,
  actions: readonly LeavingAction[],
  payer: Payer | undefined,
): Promise<Answer | undefined> {
  const { no_bond: wanted, dry_run: isDry } = mail.config.policy
  const isByPolicy = ({ obstacle }: LeavingAction): boolean =>
    obstacle !== undefined && obstacle !== 'needs-own-copy' && obstacle !== 'recovering'
  if (wanted !== 'send' && actions.some(isByPolicy)) {
    const about = { queueId: message.envelope.queueId, action: wanted }
    mail.log.info(about, isDry ? 'policy would have acted' : 'policy acted')
  }
  const rejected = actions.filter(({ action }) => action === 'reject')
  const costly = rejected.find(
    ({ obstacle }) => obstacle === 'toll-too-high' || obstacle === 'price-too-high',
  )
  if (costly) {
    const why = `the ${costly.obstacle === 'toll-too-high' ? 'toll' : 'price'} at ${domainOf(costly.address)} is more than this site risks`
    return refuse(mail, message, 'reject', why, `No bond is given for this message: ${why}`)
  }
  if (payer && rejected.length > 0) {
    const why = `${payer.sender} has too few free bonds for this message`
    return refuse(mail, message, 'reject', why, `${why}. ${howToPay(mail, payer.sender)}`)
  }
  const isDeferred = actions.some(({ action }) => action === 'defer')
  return isDeferred ? refuse(mail, message, 'defer', OBSTACLES.fault, TRY_LATER) : undefined
}

async function refuse(
  { history }: MailContext,
  message: Message,
  action: 'defer' | 'reject',
  why: string,
  reply: string,
): Promise<Answer> {
  const outcomes = message.recipients.map((given) => ({ recipient: spellingOf(given), action, why }))
  await history.note('sent', message, outcomes)
  return refuseWith(action, reply)
}

/** Mail in the name of another of our users is marked too, or a content filter would pass it back as theirs. */
async function marksFor(
  { senders, marks }: MailContext,
  message: Message,
  payer: Payer | undefined,
  local: readonly Action[],
): Promise<Field[]> {
  const isInAnothersName = !payer && senders.serves(message.sender ?? '')
  if (local.length === 0 && !isInAnothersName) return []
  return marks.forDelivery(message, local, payer ? 'submitted' : 'foreign')
}

/** Mail between our own users passes the milter only once, so it is checked as it is sent. */
async function checkLocal(mail: MailContext, paid: Message, payer: Payer | undefined): Promise<Action[]> {
  const ours = paid.recipients.filter((given) => mail.senders.serves(spellingOf(given)))
  if (ours.length === 0) return []
  const actions = await check(mail, paid.to(ours), fixedProof(payer !== undefined))
  return actions.map((one) => ({ ...one, isProven: one.isProven || payer !== undefined }))
}

/** Adds the results for our own recipients. One who has blocked the sender needs a copy, to be marked alone. */
async function markLocal(
  mail: MailContext,
  paid: Message,
  payer: Payer | undefined,
  attached: Attached,
  taken: Set<string>,
  take: TakeCopies | undefined,
): Promise<Accepted> {
  const local = await checkLocal(mail, paid, payer)
  const fieldsFor = async (copy: Message): Promise<Field[]> => {
    const theirs = local.filter(({ recipient }) => copy.recipients.includes(recipient))
    return [...(await marksFor(mail, copy, payer, theirs)), ...attached.fields]
  }
  const junk = local.filter((one) => one.junk)
  if (take && junk.length > 0 && junk.length < paid.recipients.length) {
    const due = mail.clock()
    const requests = await mapInTurns(junk, async ({ recipient }): Promise<CopyRequest> => {
      return { recipient, stage: { state: 'ready', fields: await fieldsFor(paid.to([recipient])) }, due }
    })
    for (const recipient of (await take(requests)).taken) taken.add(recipient)
  }
  const fields = await fieldsFor(paid.except(taken))
  if (local.length > 0) await mail.history.note('received', paid, local.map(outcomeOf))
  return accept(fields, taken)
}

function sentOutcomes({ recipients }: Message, outcomes: Attached['outcomes']): Outcome[] {
  return outcomes.map((paid, index) => {
    const sent = { recipient: spellingOf(recipients[index] ?? ''), action: 'send' }
    if (paid instanceof Refusal)
      return { ...sent, reason: paid.reason, why: `it has no postage, because ${paid.detail}` }
    const why = paid === 'trusted' ? "the recipient's ISP has waived its postage" : `a ${paid} pays for it`
    return { ...sent, postage: paid, why }
  })
}
