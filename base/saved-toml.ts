import { parse, TomlError } from 'smol-toml'
import { decodeSavedText, NOT_UTF8 } from './saved-text.ts'
import { asSeen, lookalikeIn } from './typed-text.ts'

/** Something wrong, or worth a word, at a line of a file. */
export interface LineRemark {
  readonly line: number
  readonly problem: string
}

export interface SavedToml {
  readonly text: string
  readonly table: Record<string, unknown>
  /** What was read as its writer saw it, and would stop another program. */
  readonly notices: readonly LineRemark[]
}

const STRING = /"""[\s\S]*?"""|'''[\s\S]*?'''|"(?:\\.|[^"\\\n])*"|'[^'\n]*'/
const TOKEN = new RegExp(`(#.*)|(${STRING.source})|[^#"'\\n]+`, 'g')

/** A TOML file however it was saved, or its first mistake. */
export function readSavedToml(saved: Uint8Array): SavedToml | LineRemark {
  const raw = decodeSavedText(saved)
  const notices: LineRemark[] = []
  let miscoded: number | undefined
  const text = raw.replace(TOKEN, (token, comment, quoted, at) => {
    const line = (): number => raw.slice(0, at).split('\n').length
    // A code page cannot be told from its bytes. In a comment it does no harm.
    if (comment) return token
    if (token.includes('\ufffd')) miscoded ??= line()
    if (quoted) return token
    const seen = asSeen(`.${token}.`).slice(1, -1)
    if (seen !== token)
      notices.push({ line: line(), problem: `has ${lookalikeIn(token)}, which was passed over` })
    // To TOML 2.000 is two. As text, it is refused wherever it could be two thousand.
    return seen.replace(/(=\s*)([1-9]\d{0,2}\.000)(?=\s*$)/, '$1"$2"')
  })
  if (miscoded) return { line: miscoded, problem: NOT_UTF8 }
  try {
    return { text, table: parseJoined(text.split('\n')), notices }
  } catch (error) {
    if (!(error instanceof TomlError)) throw error
    return { line: error.line, problem: describeMistake(error, text) }
  }
}

/** A snippet is pasted with its heading, which TOML allows only once. Its settings join those under the first. */
function parseJoined(lines: readonly string[]): Record<string, unknown> {
  try {
    return parse(lines.join('\n'))
  } catch (error) {
    const at = error instanceof TomlError && error.message.includes('redefine') ? error.line - 1 : -1
    const name = /^\s*\[\s*(\w+)\s*\]/.exec(lines[at] ?? '')?.[1]
    if (!name) throw error
    const apart = `${name} at ${at}`
    const { [apart]: pasted, ...table } = parseJoined(lines.with(at, `["${apart}"]`))
    const first = table[name] as object
    if (
      first.constructor !== (pasted as object).constructor ||
      Object.keys(pasted as object).some((key) => key in first)
    )
      throw error
    return { ...table, [name]: { ...first, ...(pasted as object) } }
  }
}

/** What is wrong, the line that has it, and the remedy for the usual slips. */
function describeMistake(error: TomlError, text: string): string {
  const [cause = ''] = error.message.replace('Invalid TOML document: ', '').split('\n')
  const line = text.split('\n')[error.line - 1]?.trim().slice(0, 120) ?? ''
  if (text.startsWith('{\\rtf')) return 'this is rich text. Save the file as plain text'
  if (cause.includes('redefine'))
    return line.startsWith('[')
      ? `${line} is in the file already, with one of the same settings. Keep only one of the two`
      : `${cause}: ${line}`
  return `${cause}: ${line}${remedy(line.replace(/\s+#.*/, ''))}`
}

function remedy(line: string): string {
  const lookalike = lookalikeIn(line.replace(new RegExp(STRING, 'g'), ''))
  if (lookalike) return `. It has ${lookalike}`
  if (line.startsWith('```')) return '. Remove the Markdown fence round the settings'
  if (/^(?:;|\/\/)/.test(line)) return '. A comment begins with #'
  if (/^\w+:\s/.test(line)) return '. Write = after the name'
  if (/"[^"]*\\[^"]*"/.test(line)) return ". A path with backslashes goes in 'single quotes'"
  const bare = /=\s*([^"'[{\s][^"']*)$/.exec(line)?.[1]
  if (bare === undefined) return ''
  if (/^(?:true|yes|on)$/i.test(bare)) return '. Write true'
  return /^(?:false|no|off)$/i.test(bare)
    ? '. Write false, or "off" for a mode'
    : `. Write "${bare}", in quotes`
}
