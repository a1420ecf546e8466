import { spanInWords } from '../../../base/amounts.ts'
import type { Network } from '../../../bonds/network.ts'
import { dollarsFor, GPU_RATES, hardwareOf } from '../../../simulations/hardware.ts'

/** The mean time to mint each thing. */
interface MintingTimes {
  readonly bondSeconds: number
  readonly domainStampSeconds: number
}

/** What a network's work costs. */
export interface ProfileCosts {
  readonly profile: string
  readonly here: MintingTimes & { readonly poolBonds: number; readonly poolSeconds: number }
  /** Assumed, not measured. */
  readonly gpu: MintingTimes & { readonly dollarsPerMillionBonds: number }
}

export function costsOf(
  profile: string,
  { work, userBits, domainBits }: Network,
  hashesPerSecond: number,
  poolBonds: number,
): ProfileCosts {
  const timesAt = (rate: number): MintingTimes => ({
    bondSeconds: 2 ** userBits / rate,
    domainStampSeconds: 2 ** domainBits / rate,
  })
  const [here, gpu] = [timesAt(hashesPerSecond), timesAt(GPU_RATES[work.name])]
  return {
    profile,
    here: { ...here, poolBonds, poolSeconds: poolBonds * here.bondSeconds },
    gpu: {
      ...gpu,
      dollarsPerMillionBonds: dollarsFor(1e6 * gpu.bondSeconds, hardwareOf({ hardware: 'gpu' })),
    },
  }
}

export function costsInWords({ profile, here, gpu }: ProfileCosts): string {
  const dollars = gpu.dollarsPerMillionBonds.toLocaleString('en', { maximumSignificantDigits: 2 })
  const times = ({ bondSeconds, domainStampSeconds }: MintingTimes): string =>
    `a bond takes ${spanInWords(bondSeconds)} and a domain stamp ${spanInWords(domainStampSeconds)}`
  return [
    `What the ${profile} profile costs:`,
    `   On this host ${times(here)}. The first ${here.poolBonds} bonds of the pool take ${spanInWords(here.poolSeconds)}.`,
    `   For a spammer with a top GPU ${times(gpu)}, and a million bonds cost about $${dollars}.`,
    ...(profile === 'hashcash'
      ? ['   The argon2 profile narrows that gap, but is another network: the two exchange no bonds.']
      : []),
  ].join('\n')
}
