import { section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'

const captchas = section({
  authorities: setting(
    value.listOf(value.publicKey),
    [],
    'The keys of the authorities whose CAPTCHAs count, in batches and in mail. Remove one to withdraw trust.',
  ),
  guesses: setting(value.wholeNumber(1, 10), 3, 'The guesses allowed at each CAPTCHA.'),
  low_stock: setting(
    value.wholeNumber(0, 10_000_000),
    100,
    'The node warns when fewer CAPTCHAs than this are left to hand out.',
  ),
})

export const captchaSections = { captchas }
