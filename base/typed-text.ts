import { Refusal } from './refusal.ts'

/** What web pages, chat programs and word processors put into text, and nobody can see. */
const UNSEEN = /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]/g

/** A value as its writer saw it: with ordinary spaces, none at its ends, and nothing invisible. */
export function asSeen(typed: string): string {
  return typed
    .replace(UNSEEN, '')
    .replace(/\p{Zs}/gu, ' ')
    .trim()
}

const LOOKALIKES: readonly [RegExp, string][] = [
  [/[\u00a0\u2007\u202f]/, 'a no-break space'],
  [/[“”„‘’«»]/, 'a curly quote, where a straight one is needed'],
  [/[\u2010-\u2015\u2212]/, 'a dash, where a hyphen is needed'],
  [/\p{Cf}|[^\P{Zs} ]/u, 'an invisible character'],
]

/** The first character of this text that is not what it looks like, by name. */
export function lookalikeIn(text: string): string | undefined {
  for (const [pattern, name] of LOOKALIKES) {
    const code = pattern.exec(text)?.[0].codePointAt(0)
    if (code) return `${name} (U+${code.toString(16).toUpperCase().padStart(4, '0')})`
  }
  return undefined
}

/** Something typed that is not the kind of value that was wanted. */
export class Mistyped extends Refusal {
  readonly cause: string | undefined

  /** With no `cause`, a character of `given` that misleads the eye is named. */
  constructor(verdict: string, given: unknown, cause?: string) {
    const lookalike = typeof given === 'string' ? lookalikeIn(given) : undefined
    const why = cause ?? (lookalike && `it has ${lookalike}`)
    super('malformed', why ? `${verdict}: ${why}` : verdict)
    this.cause = why
  }
}

/** Completes the sentence "SETTING ...". */
export function notTaken(what: string, given: unknown, cause?: string): Mistyped {
  const shown = typeof given === 'number' ? String(given) : JSON.stringify(given)
  return new Mistyped(`takes ${what}, not ${shown}`, given, cause)
}

/** A canonical address, or any other name, as it must be typed: an odd local part is read only in quotes. */
export function toType(name: string): string {
  return name.replace(/^(.+)(?=@[^@]*$)/s, (local) =>
    /[\s",:;<>()@*]/.test(local) ? `"${local.replace(/["\\]/g, '\\$&')}"` : local,
  )
}
