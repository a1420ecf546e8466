import type { Config } from './schema.ts'

/** Settings that are each fine alone, but that need another. */
export function unmetNeeds(config: Config): { setting: string; problem: string }[] {
  const { policy, spool, gateway, complaints, store } = config
  const holding = (['none', 'fail', 'temperror', 'bounces'] as const).filter(
    (name) => policy[name] === 'hold',
  )
  const spooling = [
    ...holding.map((name) => `policy.${name}`),
    ...(policy.no_bond === 'wait' ? ['policy.no_bond'] : []),
  ]
  const needs = (settings: string[], other: string, has: unknown): [string, string][] =>
    has ? [] : settings.map((setting) => [setting, other])
  return [
    ...needs(spooling, 'spool.deliver_to', spool.deliver_to || policy.dry_run),
    ...needs(complaints.send ? ['complaints.send'] : [], 'spool.deliver_to', spool.deliver_to),
    ...needs(
      holding.map((name) => `policy.${name}`),
      'public.url',
      config.public.url || policy.dry_run,
    ),
    ...needs(store.password_file ? ['store.password_file'] : [], 'store.url', store.url),
    ...needs(gateway.listen ? ['gateway.listen'] : [], 'gateway.next_hop', gateway.next_hop),
  ].map(([setting, other]) => ({ setting, problem: `needs ${other}, which is not set` }))
}
