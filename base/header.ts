/** A name and a colon, which may come after spaces (RFC 5322 section 4.5). */
export const FIELD_START = /^([!-9;-~]+)[ \t]*:/

const FIELD = /(?<![^\n])([!-9;-~]+)[ \t]*:([^\n]*(?:\n[ \t][^\n]*)*)(?:\n|$)/g

export interface FoundField {
  readonly name: string
  /** Still folded, with line feeds. */
  readonly value: string
  readonly start: number
  readonly end: number
}

/** The header fields in a text, with their places. Lines that belong to no field are passed over. */
export function* fieldsIn(text: string): Generator<FoundField> {
  for (const { 0: whole, 1: name = '', 2: value = '', index: start } of text.matchAll(FIELD))
    yield { name, value: value.replace(/\r(?=\n|$)/g, ''), start, end: start + whole.length }
}
