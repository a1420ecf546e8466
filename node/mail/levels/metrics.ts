import { type Metrics, sharedCount } from '../../http/metrics.ts'
import type { Action } from '../decide.ts'
import { LEVELS, type MailConfig } from '../settings.ts'
import type { Choices } from './choices.ts'
import { levelInForce } from './levels.ts'

/** Held mail is `freed` when it is paid for or its sender is trusted, and has `expired` if neither happens in time. */
const ACTIONS = ['held', 'junked', 'asked', 'lifted', 'freed', 'expired'] as const

export type LevelAction = (typeof ACTIONS)[number]
export type CountAction = (what: LevelAction, recipient: Action) => void

export function addLevelMetrics(metrics: Metrics, config: MailConfig, choices: Choices): CountAction {
  metrics.labelledGauge('level', "1 for the site's level that is in force.", async () =>
    LEVELS.map((level) => [{ level }, level === levelInForce(config)]),
  )
  const read = sharedCount(async () => {
    const counts = new Map<string, number>()
    const add = (key: string): unknown => counts.set(key, (counts.get(key) ?? 0) + 1)
    for await (const { owner, level, openUntil } of choices.list()) {
      if (level) add(`${owner.startsWith('@') ? 'domains' : 'users'} ${level}`)
      if (openUntil) add('open')
    }
    return counts
  })
  for (const owners of ['users', 'domains'])
    metrics.labelledGauge(`level_${owners}`, `The ${owners} that have a level of their own.`, async () => {
      const counts = await read()
      return LEVELS.map((level) => [{ level }, counts.get(`${owners} ${level}`) ?? 0])
    })
  metrics.gauge(
    'open_inboxes',
    'Inboxes that their users have opened for a while.',
    async () => (await read()).get('open') ?? 0,
  )

  const help = "What was done with arriving mail, by its recipient's level."
  const actions = metrics.counter('level_actions', help, ['level', 'action'])
  // A series that starts at 1 shows no increase.
  for (const level of LEVELS) for (const action of ACTIONS) actions.inc({ level, action }, 0)
  return (action, { facts }) => actions.inc({ level: facts.level ?? levelInForce(config), action })
}

/** The spool has `taken` some recipients, and the others are `staying` in the message. Ordinary mail counts as nothing. */
export function countArrival(
  count: CountAction,
  actions: readonly Action[],
  staying: readonly Action[],
  taken: ReadonlySet<string>,
): void {
  const countDelivered = (one: Action): void => {
    if (one.junk || one.rule === 'doubt') count('junked', one)
    else if (one.isLifted) count('lifted', one)
  }
  staying.forEach(countDelivered)
  for (const one of actions) {
    if (!taken.has(one.recipient)) continue
    if (one.action === 'deliver') countDelivered(one)
    else count('held', one)
  }
}
