import { section, setting } from '../../config/setting.ts'
import * as value from '../../config/values.ts'

const minting = section({
  top_up: setting(
    value.yesOrNo,
    true,
    'Whether the node mints bonds, at low priority, for users who write to ISPs that take part.',
  ),
  reserve: setting(value.wholeNumber(1, 10_000), 5, 'The free bonds that it tries to keep for each address.'),
  allowance: setting(
    value.wholeNumber(1, 10_000),
    25,
    'The most bonds that it mints for one user in a year. Revoked bonds still count.',
  ),
})

export const bondSections = { minting }
