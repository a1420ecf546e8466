import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { hashed, table } from '../../store/store.ts'
import { award, changeAccount, termsOf } from './account.ts'
import type { StreamContext, StreamTerms } from './rules.ts'

// What the operator can do for an account.

export interface Grant {
  readonly tokens: number
  /** Free ones. */
  readonly streams: number
  /** Such as an invoice number. An account is given one grant under it. */
  readonly reference?: string
}

/** What is left out stays as it is, and null goes back to the default. */
export type Adjustment = { readonly [Name in keyof StreamTerms]?: StreamTerms[Name] | null } & {
  readonly plan?: string | null
}

const references = table<true>('stream-grant')
const REFERENCE_KEPT = 400 * DAY

/** Resolves to what was given. The cap may leave room for fewer streams than were asked for. */
export function grant(
  context: StreamContext,
  name: string,
  { tokens, streams, reference }: Grant,
): Promise<Grant | Refusal> {
  return changeAccount(context, name, async (account, transaction) => {
    if (reference !== undefined) {
      const key = hashed(name, reference)
      if (await transaction.get(references, key))
        return new Refusal('duplicate', `${name} has had the grant "${reference}" already`)
      transaction.put(references, key, true, context.clock() + REFERENCE_KEPT)
    }
    account.tokens += tokens
    return { tokens, streams: award(account, streams, termsOf(context.rules, account)) }
  })
}

/** Joining a plan awards its first streams. An account that leaves one keeps the streams that it has. */
export async function adjust(
  context: StreamContext,
  name: string,
  { plan: planName, ...changes }: Adjustment,
): Promise<Refusal | undefined> {
  const { rules, clock } = context
  const plan = rules.plans.get(planName ?? '')
  if (typeof planName === 'string' && !plan) {
    const known = [...rules.plans.keys()].join(', ') || 'none'
    return new Refusal('not-configured', `there is no plan "${planName}"; streams.plans has ${known}`)
  }
  return changeAccount(context, name, (account) => {
    const given = Object.entries(changes).filter(([, value]) => value !== undefined)
    const merged = new Map([...Object.entries(account.overrides), ...given])
    account.overrides = Object.fromEntries([...merged].filter(([, value]) => value !== null))
    if (planName === undefined || planName === account.plan?.name) return undefined
    account.plan = planName === null ? null : { name: planName, since: clock(), months: 0 }
    award(account, plan?.start ?? 0, termsOf(rules, account))
    return undefined
  })
}
