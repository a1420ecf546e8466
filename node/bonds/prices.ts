import { CAPTCHA_CENTS } from '../../bonds/hardware.ts'
import type { Network } from '../../bonds/network.ts'
import { centsOf, type Tariff } from '../../bonds/tariff.ts'
import type { Price } from '../postage/postage.ts'

/** The prices of a pass that uses up this part of a bond, which was earned by work or by a CAPTCHA. */
export function bondPrices({ authorities }: Network, tariff: Tariff, whose: string, part: number): Price[] {
  const byCaptcha = { way: `${whose} from a paid CAPTCHA solver`, cents: part * CAPTCHA_CENTS }
  return [
    { way: whose, cents: part * centsOf(tariff) },
    ...(tariff.captcha && authorities.size > 0 ? [byCaptcha] : []),
  ]
}
