import type { Field } from '../../bonds/digest.ts'

// A mail server that rewrites one address writes its whole field afresh, in a spelling of its own, and may do so
// after its milters. Every such spelling of a field has the same plain one. No word is left out of that.

const ADDRESS_FIELD =
  /^(?:from|sender|to|cc|(?:mail-)?reply-to|mail-followup-to|disposition-notification-to)$/i

/** A stranger chooses how much there is to read. A message with more is left as it is. */
const MAX_RESPELLED = 64 * 1024

const ADDRESS = String.raw`[\w+=-]+(?:\.[\w+=-]+)*@[\w-]+(?:\.[\w-]+)*`
const NAME = String.raw`(?:"[^"\\]*"|[\w\t\n\r .'=?+/\x80-\xff-])*`
const ORDINARY_MAILBOX = new RegExp(String.raw`(?:\s*${ADDRESS}|${NAME}<${ADDRESS}>)\s*(?:,|$)`, 'gy')

function addressFieldsIn(fields: readonly Field[]): Field[] {
  const found = fields.filter(({ name, value }) => ADDRESS_FIELD.test(name) && value.includes('@'))
  return found.reduce((sum, { value }) => sum + value.length, 0) > MAX_RESPELLED ? [] : found
}

/** Whether Postfix might change more than whitespace, if it wrote these fields afresh. */
export function mayBeRespelled(fields: readonly Field[]): boolean {
  return addressFieldsIn(fields).some(({ value }) => value.replace(ORDINARY_MAILBOX, '') !== '')
}

/** The fields in their plain spelling, unless they are in it already. */
export function withPlainAddresses(fields: readonly Field[]): Field[] | undefined {
  const changed = new Map<Field, Field>()
  for (const field of addressFieldsIn(fields)) {
    const value = plain(field.value)
    if (value !== field.value) changed.set(field, { ...field, value })
  }
  return changed.size > 0 ? fields.map((field) => changed.get(field) ?? field) : undefined
}

/** What would part or enclose addresses keeps a backslash, so that no name can become an address. */
const literal = (character: string): string =>
  '"\\()<>,;:'.includes(character) ? `\\${character}` : character

/** No quotes, no needless backslash, no final dot, no comma after a semicolon, and each mailbox's comments last. */
function plain(value: string): string {
  const done: string[] = []
  let [words, comments] = ['', '']
  let [isQuoted, depth] = [false, 0]
  const mailbox = (): string => words.replace(/(@[\w.-]{1,255})\.(?=>|\s*$)/, '$1') + comments
  for (let at = 0; at < value.length; at++) {
    const character = value.charAt(at)
    const escaped = character === '\\' ? value.charAt(++at) : ''
    if (depth > 0 || (character === '(' && !isQuoted)) {
      comments += character + escaped
      depth += Number(character === '(') - Number(character === ')')
    } else if (character === '"') isQuoted = !isQuoted
    else if (escaped || isQuoted) words += literal(escaped || character)
    else if (character === ',' || character === ';') {
      const last = mailbox()
      if (character === ';' || done.at(-1) !== ';' || last.trim() !== '') done.push(last, character)
      words = ''
      comments = ''
    } else words += character
  }
  return isQuoted || depth > 0 ? value : done.join('') + mailbox()
}
