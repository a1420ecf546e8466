import { type ConfigOf, optional, section, setting } from '../../config/setting.ts'
import * as value from '../../config/values.ts'

const settings = section({
  bank: optional(
    value.domainName,
    'bank.example',
    "The domain of the bank's node. With bank_key, it switches e-pennies on.",
  ),
  bank_key: optional(
    value.publicKey,
    '8a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5c',
    "The bank's key. The node that has this key is the bank.",
  ),
  starting_balance: setting(
    value.wholeNumber(0, 1_000_000),
    10,
    "The e-pennies that each user is given out of the ISP's deposit.",
  ),
  free_daily: setting(
    value.wholeNumber(0, 1_000_000),
    20,
    'The messages that each user sends free on each day (UTC). Every recipient counts as one.',
  ),
  audit_hours: setting(
    value.wholeNumber(0, 8760),
    24,
    'At the bank, the time between the audits that it runs by itself. With 0 it audits only when asked.',
  ),
}).superRefine(({ bank, bank_key }, context) => {
  if ((bank === undefined) === (bank_key === undefined)) return
  const message = 'is missing; e-pennies need both bank and bank_key'
  context.addIssue({ code: 'custom', path: [bank === undefined ? 'bank' : 'bank_key'], message })
})

export const pennySections = { pennies: settings }

export type PennyConfig = ConfigOf<typeof pennySections>
