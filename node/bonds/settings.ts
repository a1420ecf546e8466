import { optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'
import { DEFAULT_POOL_LIMITS } from './wallet/pool-shares.ts'

const minting = section({
  top_up: setting(
    value.yesOrNo,
    true,
    'Whether the node mints bonds, at low priority: for its pool, and for users who need their own.',
  ),
  reserve: setting(
    value.wholeNumber(1, 10_000),
    5,
    'The free bonds that it tries to keep for each address that the pool could not pay for.',
  ),
  allowance: setting(
    value.wholeNumber(1, 10_000),
    25,
    'The most bonds that it mints for one user in a year. Revoked bonds still count.',
  ),
  pool_reserve: setting(
    value.wholeNumber(0, 10_000_000),
    200,
    'The pool should hold this many bonds, and one and a half times those in use. Keep it above pool_at_risk.',
  ),
  pool_at_risk: setting(
    value.wholeNumber(0, 1_000_000),
    DEFAULT_POOL_LIMITS.atRisk,
    'The most pool bonds that one user may have at risk. Past it their own are used. With 0, no pool is kept.',
  ),
  max_sha1_bits: optional(
    value.wholeNumber(1, 64),
    38,
    "The most expensive SHA-1 bond that it mints to meet a receiver's price. The default is 16 times the work of the network's bond.",
  ),
  max_argon2id_bits: optional(value.wholeNumber(1, 64), 16, 'The same for Argon2id.'),
  pool_lost: setting(
    value.wholeNumber(1, 1_000_000),
    DEFAULT_POOL_LIMITS.lost,
    'A user who has had this many pool bonds revoked as spam within a year gets no more.',
  ),
})

const toll = section({
  share: setting(
    value.fraction,
    0,
    'The share of arriving bonds that is taken when nobody welcomes their message, from 0 to 1. Ask and strict: 0.5.',
  ),
  only_if_needed: setting(
    value.yesOrNo,
    false,
    'Whether mail that would have reached the inbox with no postage is spared the toll. Ask and strict: true.',
  ),
  dry_run: setting(
    value.yesOrNo,
    false,
    'Whether to log and count what the toll would take, and take nothing.',
  ),
  max_share: setting(
    value.fraction,
    1,
    "The highest toll at which our users' bonds are risked. Above it, policy.no_bond applies.",
  ),
  pool_tolled: setting(
    value.wholeNumber(1, 1_000_000),
    DEFAULT_POOL_LIMITS.tolled,
    'A user whose mail has cost the pool this many tolls within a year gets no more pool bonds.',
  ),
})

export const bondSections = { minting, toll }

/** The share of bonds that the toll really takes. */
export function shareTaken({ share, dry_run: isDry }: { share: number; dry_run: boolean }): number {
  return isDry ? 0 : share
}
