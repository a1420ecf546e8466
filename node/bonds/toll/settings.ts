import { section, setting } from '../../config/setting.ts'
import * as value from '../../config/values.ts'
import { DEFAULT_POOL_LIMITS } from '../wallet/pool-shares.ts'

export const toll = section({
  share: setting(
    value.fraction,
    0,
    'The share of arriving bonds that is taken when nobody welcomes their message, from 0 to 1.',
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

export function shareTaken({ share, dry_run: isDry }: { share: number; dry_run: boolean }): number {
  return isDry ? 0 : share
}
