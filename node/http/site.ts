import { domainToUnicode } from 'node:url'
import type { NodeConfig } from '../config/node.ts'
import type { ConfigOf } from '../config/setting.ts'
import type { Languages, Words } from './languages.ts'
import type { httpSections } from './settings.ts'

/** How the site presents itself to one reader. */
export interface Face extends Words {
  /** The one of our domains that the reader has to do with. */
  readonly domain: string
  readonly name: string
  readonly help: string
}

/** The site's name, help address and languages. A reload changes them. */
export class Site {
  readonly languages: Languages
  readonly #config: NodeConfig & ConfigOf<Pick<typeof httpSections, 'site'>>

  constructor(config: NodeConfig & ConfigOf<Pick<typeof httpSections, 'site'>>, languages: Languages) {
    this.#config = config
    this.languages = languages
  }

  /** In the first of the `wanted` languages that we have, or else the domain's. A hosted domain goes by its own name. */
  faceFor(wanted: readonly (string | undefined)[], domain = this.#config.domain): Face {
    const { site, domain: own } = this.#config
    const words = this.languages.choose([...wanted, site.languages?.get(domain), site.language])
    const name = domain === own && site.name ? site.name : domainToUnicode(domain)
    return { ...words, domain, name, help: site.help ?? `postmaster@${domain}` }
  }
}

/** An address or a domain as its owner would write it. One that mixes scripts stays in ASCII, since it may pose as another. */
export function readable(name: string): string {
  const at = name.lastIndexOf('@') + 1
  const domain = name.slice(at)
  const unicode = domain.includes('xn--') ? domainToUnicode(domain) : domain
  const mixes = (label: string): boolean =>
    /\p{sc=Latin}/u.test(label) && /[\p{sc=Cyrillic}\p{sc=Greek}]/u.test(label)
  return unicode && !unicode.split('.').some(mixes) ? name.slice(0, at) + unicode : name
}
