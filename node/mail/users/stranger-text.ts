import { readable } from '../../http/site.ts'
import { splitParty } from '../trust/party.ts'

/** A stranger's text, made unable to begin a line of its own or to reverse the direction of ours. */
export function oneLine(text: string, most: number): string {
  const spaced = text.slice(0, 20 * most).replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, ' ')
  const characters = [...spaced.trim()]
  return characters.length > most ? `${characters.slice(0, most - 1).join('')}…` : characters.join('')
}

/** An address, a domain or a list, as its owner would write it. A long one keeps its end, which says whose it is. */
export function shownName(party: string): string {
  const characters = [...oneLine(readable(splitParty(party).name), 600)]
  return characters.length > 120 ? `…${characters.slice(-119).join('')}` : characters.join('')
}

/** A price, a date or a time of day. Four numbers would be an IP address. */
const NUMBER = /^[\p{Sc}(]?\d+(?:[.:]\d+){1,2}[\p{Sc}%).,!]*$/u
/** Any dot within a word, as browsers read dots, the colon of a scheme, and the start of a path to a host. */
const JOINT = /[.。．｡﹒․](?=[^.])|:(?=.)|(?<!:)[\\/](?=[\\/])/gu

/** The only link in the postmaster's mail must be ours. Mail programs make links of bare domains and addresses too. */
export function breakLinks(text: string): string {
  return text.replace(/\S+/g, (word) => (NUMBER.test(word) ? word : word.replace(JOINT, '[$&]')))
}
