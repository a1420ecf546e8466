import { stringify } from 'smol-toml'
import { HOUR, MINUTE } from '../base/time.ts'
import { CAPTCHA_CENTS, HONEST_RATES, stampCents } from '../bonds/hardware.ts'
import { networkOf, type Profile } from '../bonds/network.ts'
import { BOND_USES, costByFormula } from '../bonds/price.ts'
import { centsOf, type Grade, quickestWork, tariffOf, usualGrade, workIn } from '../bonds/tariff.ts'
import { WORK_NAMES, type WorkName } from '../bonds/work/work.ts'
import { bondSections } from '../node/bonds/settings.ts'
import { Demand } from '../node/bonds/supply/demand.ts'
import { LEVEL_TOLL } from '../node/mail/levels/levels.ts'
import { tollOn } from './model/level.ts'

// The settings at which a spam costs a given price, and what they cost honest senders.

export interface PriceQuestion {
  readonly cents: number
  readonly profile: Profile
  /** By default the level's. */
  readonly toll?: number | undefined
  /** What an honest ISP sends in a day to strangers at this price, and the share of it that their filters doubt. */
  readonly messages: number
  readonly falseAlarmRate: number
  /** The cents that an hour of one thread costs that ISP. */
  readonly hourPrice: number
}

/** The search finds attacks a little under the toll's share of a bond, so the bits must leave that much room. */
const MARGIN = 0.98
const BEARABLE_WAIT = 3 * MINUTE
/** A pledge ties up its bond for two business days. */
const WINDOW_DAYS = 2

export type PriceAdvice = ReturnType<typeof adviseOn>

export function adviseOn(question: PriceQuestion) {
  const { cents, profile, toll = LEVEL_TOLL, messages, falseAlarmRate, hourPrice } = question
  const network = networkOf(profile)
  const perBond = cents / (toll * MARGIN)
  const bitsIn = (work: WorkName): number =>
    Math.max(tariffOf(network)[work], Math.ceil(Math.log2(perBond / stampCents(work, 0))))
  const tariff = tariffOf(network, { sha1: bitsIn('sha1'), argon2id: bitsIn('argon2id') })
  const limits = { max_sha1_bits: tariff.sha1, max_argon2id_bits: tariff.argon2id }
  const mintedWith = (minting: object) =>
    new Demand({
      network,
      isps: { correspondents: () => [] },
      settings: bondSections.minting.parse(minting),
    }).gradeFor(tariff) ?? usualGrade(network)
  const isMintedByDefault = mintedWith({}) !== 'too-dear'
  const takesCheapCaptchas = tariff.captcha && CAPTCHA_CENTS < perBond

  const minted = workIn(mintedWith(isMintedByDefault ? {} : limits) as Grade) as {
    work: WorkName
    bits: number
  }
  const bondSeconds = 2 ** minted.bits / HONEST_RATES.server[minted.work]
  function dayAt(level: 'ask' | 'strict') {
    const [missed, doubted] = [tollOn({ level, toll }, false), tollOn({ level, toll }, true)]
    const bonds = messages * costByFormula(1, missed + falseAlarmRate * (doubted - missed), BOND_USES)
    return { bonds, seconds: bonds * bondSeconds, cents: ((bonds * bondSeconds) / HOUR) * hourPrice }
  }
  const onPhone = quickestWork(tariff, 'phone', WORK_NAMES) as WorkName
  const wait = 2 ** tariff[onPhone] / HONEST_RATES.phone[onPhone]

  const config = {
    policy: { level: 'strict' },
    price: { sha1_bits: tariff.sha1, argon2id_bits: tariff.argon2id, max_readers: 1 },
    toll: { share: toll },
    // E-pennies are left out, since each ISP gives its users free ones.
    postage: { accept: ['bond', 'stamp', 'ticket'] },
    ...(takesCheapCaptchas && { captchas: { authorities: [] } }),
    ...(CAPTCHA_CENTS < cents && { tickets: { challenges: [network.work.name] } }),
    ...(!isMintedByDefault && { minting: limits }),
  }
  const cheapestCents = toll * centsOf(tariff)
  return {
    settings: { ...question, toll },
    cheapestCents,
    config,
    toml: stringify(config).trim(),
    needs: [
      'Set up mail recall. Without it, an ISP that cheats pays far less than the price.',
      'Set spool.deliver_to and public.url, or "strict" cannot start.',
      'Leave out postage.stamp_bits, tickets.sha1_bits, tickets.argon2id_bits, toll.dry_run and the actions in [policy].',
      ...(CAPTCHA_CENTS < cents ? ['List no other ticket issuer that sells tickets for CAPTCHAs.'] : []),
    ],
    isp: {
      ...minted,
      bondSeconds,
      isMintedByDefault,
      stock: Math.ceil(messages * WINDOW_DAYS),
      ask: dayAt('ask'),
      strict: dayAt('strict'),
    },
    phone: { work: onPhone, bits: tariff[onPhone], seconds: wait, isBearable: wait <= BEARABLE_WAIT },
  }
}
