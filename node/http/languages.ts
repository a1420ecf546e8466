import { existsSync } from 'node:fs'
import { readdir, readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { FluentBundle, FluentResource } from '@fluent/bundle'
import { Fault } from '../../base/fault.ts'
import type { Refusal } from '../../base/refusal.ts'
import { decodeSavedText, NOT_UTF8 } from '../../base/saved-text.ts'
import { DAY, MINUTE, roughSpan, type Seconds } from '../../base/time.ts'

// All that the node says to senders and users comes from Fluent catalogues: ours in languages/, and the operator's.

export type Values = Readonly<Record<string, string | number>>

/** Why a form was refused, as a message of the catalogue. A `Refusal` is told by the message for its reason, never by its detail. */
export interface Problem extends Pick<Refusal, 'reason'> {
  readonly id?: string
  readonly values?: Values
}

/** The catalogue of one language. What it lacks is said in English. */
export interface Words {
  /** Such as `de`. */
  readonly language: string
  has(id: string): boolean
  say(id: string, values?: Values): string
  /** Such as "Tuesday, 5 January 2027 at 08:00 (UTC)". The zone is a name, or minutes east of UTC. */
  time(at: Seconds, zone?: string | number): string
  /** A rough length of time, such as "14 seconds". */
  span(seconds: number): string
}

interface SiteLanguages {
  readonly language: string
  readonly languages?: ReadonlyMap<string, string>
}

const FALLBACK = 'en'
/** The operator's catalogues, in the node's folder. */
const OWN_FOLDER = 'languages'
const MAX_WANTED = 20

/** The tag, and then its language alone. */
const widening = (tag: string): string[] => [tag, tag.replace(/-.*/, '')]

/** In its usual spelling, if it is a language tag. */
export function languageTag(text: string): string | undefined {
  try {
    return text.length <= 35 ? Intl.getCanonicalLocales(text.trim().replaceAll('_', '-'))[0] : undefined
  } catch {
    return undefined
  }
}

/** The tags of an Accept-Language or Content-Language field, the most wanted first (RFC 9110 section 12.5.4). */
export function languagesIn(field = ''): string[] {
  return field
    .split(',', MAX_WANTED)
    .map((item) => ({
      tag: languageTag(item.split(';')[0] ?? ''),
      weight: Number(/;\s*q=([\d.]+)/i.exec(item)?.[1] ?? 1),
    }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .flatMap(({ tag }) => tag ?? [])
}

export class Languages {
  #all = new Map<string, Words>()

  /** Resolves to the step that puts what it has read in use. A catalogue that cannot be used is a fault, which names it. */
  async read(own?: { folder: string; site: SiteLanguages }): Promise<() => void> {
    const shipped = dirname(dirname(createRequire(import.meta.url).resolve('#languages/en/frame.ftl')))
    const bundles = new Map<string, FluentBundle>()
    const ownFolder = own && join(own.folder, OWN_FOLDER)
    for (const folder of ownFolder && existsSync(ownFolder) ? [shipped, ownFolder] : [shipped]) {
      for (const name of (await readdir(folder, { recursive: true }))
        .filter((one) => /\.ftl(?:\.txt)?$/i.test(one))
        .sort()) {
        const path = join(folder, name)
        const tag = languageTag(name.replace(/\/.*|\.ftl.*/i, ''))
        if (!tag)
          throw new Fault(
            'usage',
            `${path} is not named for a language. Call it it.ftl, or put it in a folder it.`,
          )
        const text = decodeSavedText(await readFile(path))
        if (folder !== shipped) checkOwn(path, text, bundles.get(FALLBACK) as FluentBundle)
        const bundle = bundles.get(tag) ?? new FluentBundle(tag, { useIsolating: false })
        bundle.addResource(new FluentResource(text), { allowOverrides: true })
        bundles.set(tag, bundle)
      }
    }
    const named = own ? [own.site.language, ...(own.site.languages?.values() ?? [])] : []
    const absent = named.find((tag) => !widening(tag).some((one) => bundles.has(one)))
    if (absent)
      throw new Fault(
        'usage',
        `[site] names the language ${absent}, but there is no ${ownFolder}/${absent}.ftl.`,
      )
    const chainOf = (tag: string): FluentBundle[] =>
      [...widening(tag), FALLBACK].flatMap((one) => bundles.get(one) ?? [])
    return () => {
      this.#all = new Map([...bundles.keys()].map((tag) => [tag, wordsFrom(tag, chainOf(tag))]))
    }
  }

  has(tag: string): boolean {
    return widening(tag).some((one) => this.#all.has(one))
  }

  /** The first of these that there is a catalogue for, with or without its region. */
  choose(wanted: readonly (string | undefined)[]): Words {
    const tags = wanted.flatMap((tag) => (tag ? widening(tag) : []))
    return this.#all.get(tags.find((tag) => this.#all.has(tag)) ?? FALLBACK) as Words
  }
}

/** Fluent passes over what it cannot read, so a mistake would otherwise show only as English on a page. */
function checkOwn(path: string, text: string, english: FluentBundle): void {
  let line = 1
  // A line that is indented, or that is part of a choice, continues the entry before it.
  for (const entry of text.split(/(?<=\n)(?=[^\s}[*])/)) {
    const problem = problemIn(entry, english)
    if (problem) throw new Fault('usage', `${path}, line ${line}: ${problem}.`)
    line += entry.split('\n').length - 1
  }
}

function problemIn(entry: string, english: FluentBundle): string | undefined {
  if (/^\s*(?:#|$)/.test(entry)) return undefined
  if (entry.includes('\ufffd')) return NOT_UTF8
  const [message] = new FluentResource(entry).body
  if (!message) return 'this is not "name = text", or one of its braces is not closed'
  if (message.id.startsWith('-')) return undefined
  const original = english.getMessage(message.id)
  if (!original) return `there is no message called ${message.id}`
  const unknown = valuesIn(message).find((name) => !valuesIn(original).includes(name))
  return unknown && `${message.id} has no value called $${unknown}`
}

function valuesIn(message: unknown): string[] {
  return JSON.stringify(message).match(/(?<="type":"var","name":")[\w-]+/g) ?? []
}

function wordsFrom(language: string, chain: readonly FluentBundle[]): Words {
  return {
    language,
    has: (id) => chain.some((bundle) => bundle.hasMessage(id)),
    say(id, values) {
      for (const bundle of chain) {
        const pattern = bundle.getMessage(id)?.value
        const errors: Error[] = []
        const text = pattern ? bundle.formatPattern(pattern, values, errors) : undefined
        // A translation that cannot be filled in gives way to the English.
        if (text !== undefined && errors.length === 0) return text
      }
      throw new Error(`the message ${id} is missing, or lacks a value`)
    },
    time(at, zone = 'UTC') {
      const isOffset = typeof zone === 'number'
      // English has many forms of date, and this one cannot be misread.
      const format = new Intl.DateTimeFormat(language === FALLBACK ? 'en-GB' : language, {
        dateStyle: 'full',
        timeStyle: 'short',
        timeZone: isOffset ? 'UTC' : zone,
      })
      const text = format.format((at + (isOffset ? zone * MINUTE : 0)) * 1000)
      return `${text} (${isOffset ? offsetInWords(zone) : zone.replaceAll('_', ' ')})`
    },
    span: (seconds) => roughSpan(seconds, language, DAY),
  }
}

function offsetInWords(minutes: number): string {
  const [hours, rest] = [Math.trunc(Math.abs(minutes) / 60), Math.abs(minutes) % 60]
  return minutes === 0
    ? 'UTC'
    : `UTC${minutes < 0 ? '-' : '+'}${hours}${rest ? `:${String(rest).padStart(2, '0')}` : ''}`
}
