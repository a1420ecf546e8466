import type { TomlError } from 'smol-toml'

/** What is wrong with a TOML file, the line that has it, and the remedy for the usual slips. */
export function describeMistake(error: TomlError, text: string): string {
  const [cause = ''] = error.message.replace('Invalid TOML document: ', '').split('\n')
  const line = text.split('\n')[error.line - 1]?.trim().slice(0, 120) ?? ''
  if (cause.includes('redefine') && line.startsWith('['))
    return `${line} is in the file already. Move these settings under the first one`
  const share = /=\s*([\d.]+%)/.exec(line)?.[1]
  return `${cause}: ${line}${share ? `. Write "${share}", in quotes` : ''}`
}
