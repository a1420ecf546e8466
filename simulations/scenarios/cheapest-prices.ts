import { z } from 'zod'
import { CAPTCHA_CENTS } from '../../bonds/hardware.ts'
import { type Grade, gradeCents, meets, tariffOf, usualGrade } from '../../bonds/tariff.ts'
import { WORK_NAMES } from '../../bonds/work/work.ts'
import { numberIn } from '../../node/config/values.ts'
import { actionAt, BONDED } from '../model/level.ts'
import type { Values } from '../scenario.ts'
import { choice, type WorldSettings, wordFrom } from '../settings.ts'

// What each way in costs a spammer at the receivers' price, counted in the network's own bonds.

const ALIAS_READERS = 20

const upTo = (max: number, description: string) =>
  numberIn({ min: 1, max, isWhole: true }).optional().describe(description)

/** Naming any of these makes the search play the ways in that take no bond of work. */
const asked = {
  sha1Bits: upTo(64, 'As price.sha1_bits. With any of the settings from here on, every way to pay is played'),
  argon2idBits: upTo(64, 'As price.argon2id_bits'),
  maxReaders: upTo(1000, 'As price.max_readers'),
  aliasReaders: upTo(1_000_000, `The mailboxes behind the largest alias. By default ${ALIAS_READERS}`),
  stampBits: upTo(64, 'As postage.stamp_bits'),
  ticketBits: upTo(64, "As tickets.sha1_bits or tickets.argon2id_bits, in the network's work"),
  captchas: wordFrom(['off', 'bonds', 'tickets'])
    .optional()
    .describe(
      'What a CAPTCHA earns: bonds, or tickets. By default off, as on a node that trusts no authority',
    ),
  captchaCents: numberIn({ min: 1e-9, max: 1e6 })
    .optional()
    .describe(`What a solver asks for one. By default ${CAPTCHA_CENTS}`),
}

export const priceSettings = z.object({
  work: choice(['sha1', 'argon2id'], 'The kind of work that user_bits and domain_bits are in'),
  ...asked,
})

type Terms = z.infer<typeof priceSettings> & Pick<WorldSettings, 'userBits' | 'level'>

export const isPriced = (settings: Values): boolean =>
  Object.keys(asked).some((name) => settings[name] !== undefined)

const networkOf = ({ work, userBits }: Terms) => ({ work: { name: work }, userBits })

/** What the network's own bond costs on a rented GPU. */
export const bondCents = (terms: Terms): number => gradeCents(usualGrade(networkOf(terms)))

/** The price of one of each. `captcha` is absent where a CAPTCHA earns no bond that is taken. */
export function scalesOf(terms: Terms): { bond: number; captcha?: number; stamp: number; ticket: number } {
  const { work, userBits, captchas, captchaCents = CAPTCHA_CENTS } = terms
  const tariff = tariffOf(networkOf(terms), { sha1: terms.sha1Bits, argon2id: terms.argon2idBits })
  const scale = (grade: Grade): number =>
    (grade === 'captcha' ? captchaCents : gradeCents(grade)) / bondCents(terms)
  const grades = WORK_NAMES.flatMap((name) =>
    Array.from({ length: 128 }, (_, n): Grade => `${name}:${n + 1}`),
  )
  const ticket = scale(`${work}:${terms.ticketBits ?? Math.max(userBits, tariff[work])}`)
  return {
    bond: Math.min(...grades.filter((grade) => meets(grade, tariff)).map(scale)),
    ...(captchas === 'bonds' && meets('captcha', tariff) && { captcha: scale('captcha') }),
    stamp: scale(`sha1:${terms.stampBits ?? tariff.sha1}`),
    ticket: captchas === 'tickets' ? Math.min(ticket, scale('captcha')) : ticket,
  }
}

/** The most readers that one payment reaches. There are aliases of every size up to the largest. */
export function readersPaidFor({
  level,
  aliasReaders = ALIAS_READERS,
  maxReaders = Infinity,
}: Terms): number {
  const facts = { ...BONDED, isShared: aliasReaders > maxReaders }
  return !level || actionAt(level, true, facts).rule === 'paid' ? aliasReaders : maxReaders
}
