import { HOUR } from '../base/time.ts'
import { PROFILES, type Profile } from './network.ts'
import { BOND_SECONDS } from './price.ts'
import type { WorkName } from './work/work.ts'

// The table in docs/researchers/costs.md gives the source and the date of each figure here. Change the two together.

interface Hardware {
  readonly hashRate: number
  readonly dollarsPerHour: number
}

export const HARDWARE_NAMES = ['cpu', 'gpu'] as const

const HARDWARE: Record<(typeof HARDWARE_NAMES)[number], Hardware> = {
  /** Taylor and Herath's notebook, 700 s for 31 bits, at Goodman and Rounthwaite's 11 cents an hour. */
  cpu: { hashRate: 2 ** 31 / 700, dollarsPerHour: 0.11 },
  /** Hashcat's SHA-1 rate on an RTX 5090. The rent is an assumption: offers in 2026 ran from $0.69 to $1.22. */
  gpu: { hashRate: 70e9, dollarsPerHour: 1 },
}

/** A kind of machine, and any figures of the user's own for it. */
export type ChosenHardware = { readonly hardware: keyof typeof HARDWARE } & Partial<Hardware>

export function hardwareOf(chosen: ChosenHardware): Hardware {
  const usual = HARDWARE[chosen.hardware]
  return {
    hashRate: chosen.hashRate ?? usual.hashRate,
    dollarsPerHour: chosen.dollarsPerHour ?? usual.dollarsPerHour,
  }
}

export function dollarsFor(seconds: number, { dollarsPerHour }: Hardware): number {
  return (seconds / HOUR) * dollarsPerHour
}

/** The Argon2id rate is rounded down from the 11,434 of John the Ripper's Argon2d on that card, in July 2025. */
export const GPU_RATES: Record<WorkName, number> = { sha1: HARDWARE.gpu.hashRate, argon2id: 10_000 }

/** Tries a second for an honest sender: one thread of a server, and a phone's browser. */
export const HONEST_RATES: Record<'server' | 'phone', Record<WorkName, number>> = {
  server: { sha1: 200e6, argon2id: 90 },
  phone: { sha1: 55e6, argon2id: 37 },
}

/** What a solving service asks for one CAPTCHA, at a dollar a thousand. That is the top of 2Captcha's range. */
export const CAPTCHA_CENTS = 0.1

/** What one stamp costs on a rented GPU. */
export function stampCents(work: WorkName, bits: number): number {
  return 100 * dollarsFor(2 ** bits / GPU_RATES[work], HARDWARE.gpu)
}

/** The cents that a GPU needs for the bonds that take the notebook this long, with each profile's user stamp. */
export function gpuCentsFor(seconds: number): Record<'hashcash' | 'argon2', number> {
  const cents = ({ userBits, work }: (typeof PROFILES)[Profile]): number =>
    (seconds / BOND_SECONDS) * stampCents(work.name, userBits)
  return { hashcash: cents(PROFILES.hashcash), argon2: cents(PROFILES.argon2) }
}
