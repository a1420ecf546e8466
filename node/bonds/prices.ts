import { CAPTCHA_CENTS, stampCents } from '../../bonds/hardware.ts'
import type { Network } from '../../bonds/network.ts'
import type { Price } from '../postage/postage.ts'

/** The prices of a pass that uses up this part of a bond, which was earned by work or by a CAPTCHA. */
export function bondPrices({ work, userBits, authorities }: Network, whose: string, part: number): Price[] {
  const byCaptcha = { way: `${whose} from a paid CAPTCHA solver`, cents: part * CAPTCHA_CENTS }
  return [
    { way: whose, cents: part * stampCents(work.name, userBits) },
    ...(authorities.size > 0 ? [byCaptcha] : []),
  ]
}
