import { CAPTCHA_CENTS, GPU_RATES, HONEST_RATES, stampCents } from './hardware.ts'
import type { Network } from './network.ts'
import { WORK_NAMES, type WorkName } from './work/work.ts'

// What a receiver asks of a bond, and which bonds meet that. Prices travel as bits, so that all versions agree on them.

/** The least bits that a receiver takes in each kind of work, and whether it takes a CAPTCHA. Infinity means none. */
export type Tariff = Readonly<Record<WorkName, number>> & { readonly captcha: boolean }

/** What is behind a bond: a kind of work and its bits, such as `sha1:34`, or `captcha`. */
export type Grade = `${WorkName}:${number}` | 'captcha'

const MAX_BITS = 64

type Bond = Pick<Network, 'userBits'> & { readonly work: { readonly name: WorkName } }

const otherThan = (work: WorkName): WorkName => (work === 'sha1' ? 'argon2id' : 'sha1')

/** The fewest bits of the other kind of work that cost a spammer as much. */
function equalBits(work: WorkName, bits: number): number {
  return Math.max(1, Math.ceil(bits + Math.log2(GPU_RATES[otherThan(work)] / GPU_RATES[work])))
}

/** The network's bond, and work of equal cost in the other kind. Bits that are not given follow those that are. */
export function tariffOf(
  { work: { name }, userBits }: Bond,
  given: Partial<Record<WorkName, number>> = {},
): Tariff {
  const other = otherThan(name)
  const isRaised = (given[other] ?? 0) > equalBits(name, userBits)
  const own = given[name] ?? (isRaised ? equalBits(other, given[other] as number) : userBits)
  const bits = { [name]: own, [other]: given[other] ?? equalBits(name, own) } as Record<WorkName, number>
  // A bit doubles the price, so a CAPTCHA counts until it is a whole bit too cheap.
  return { ...bits, captcha: centsOf({ ...bits, captcha: false }) < 2 * CAPTCHA_CENTS }
}

/** What the cheapest work that meets a tariff costs a spammer. */
export function centsOf(tariff: Tariff): number {
  return Math.min(...WORK_NAMES.map((work) => stampCents(work, tariff[work])))
}

/** The grade of the network's own bond. Wallets leave it unsaid. */
export function usualGrade({ work, userBits }: Bond): Grade {
  return `${work.name}:${userBits}`
}

export function workIn(grade: Grade): { work: WorkName; bits: number } | undefined {
  const [work, bits] = grade.split(':')
  return grade === 'captcha' ? undefined : { work: work as WorkName, bits: Number(bits) }
}

export function gradeCents(grade: Grade): number {
  const stamp = workIn(grade)
  return stamp ? stampCents(stamp.work, stamp.bits) : CAPTCHA_CENTS
}

export function meets(grade: Grade, tariff: Tariff): boolean {
  const stamp = workIn(grade)
  return stamp ? stamp.bits >= tariff[stamp.work] : tariff.captcha
}

/** Of these kinds of work, the one in which an honest sender meets a tariff soonest. */
export function quickestWork<Work extends WorkName>(
  tariff: Tariff,
  machine: keyof typeof HONEST_RATES,
  among: readonly Work[],
): Work | undefined {
  const seconds = (work: Work): number => 2 ** tariff[work] / HONEST_RATES[machine][work]
  return among.toSorted((a, b) => seconds(a) - seconds(b))[0]
}

/** What a receiver adds to its list of features. */
export function tariffWords(tariff: Tariff): string[] {
  const work = WORK_NAMES.map((name) => `${name}:${Math.min(tariff[name], MAX_BITS)}`)
  return [`price=${[...work, ...(tariff.captcha ? ['captcha'] : [])].join(',')}`]
}

/**
 * The tariff that these features announce. A receiver that announces none takes only the network's own kind of work.
 * What cannot be read is not taken, and of two figures the higher counts.
 */
export function announcedTariff(network: Bond, features: readonly string[] = []): Tariff {
  const words = features.filter((word) => word.startsWith('price='))
  const items =
    words.length > 0 ? words.flatMap((word) => word.slice(6).split(',')) : [usualGrade(network), 'captcha']
  function bitsOf(work: WorkName): number {
    const figures = items
      .filter((item) => item.startsWith(`${work}:`))
      .map((item) => item.slice(work.length + 1))
    const bits = Math.max(...figures.map((figure) => (/^[1-9]\d?$/.test(figure) ? Number(figure) : Infinity)))
    return bits >= 1 && bits <= MAX_BITS ? bits : Infinity
  }
  const [sha1, argon2id] = [bitsOf('sha1'), bitsOf('argon2id')]
  return { sha1, argon2id, captcha: items.includes('captcha') && Math.min(sha1, argon2id) <= MAX_BITS }
}

/** Such as "35 bits of sha1 or 13 bits of argon2id". */
export function tariffInWords(tariff: Tariff): string {
  const kinds = WORK_NAMES.filter((work) => tariff[work] <= MAX_BITS).map(
    (work) => `${tariff[work]} bit${tariff[work] === 1 ? '' : 's'} of ${work}`,
  )
  return kinds.join(' or ') || 'a price that cannot be read'
}

/** What a receiver adds to its features if it takes only these kinds of postage. */
export function postageWord(kinds: readonly string[]): string {
  return `postage=${kinds.join(',')}`
}

/** A receiver that names no kinds is taken to accept them all. */
export function takesPostage(features: readonly string[], kind: string): boolean {
  return features.every((word) => !word.startsWith('postage=') || word.slice(8).split(',').includes(kind))
}
