export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be'

/** How a file that a person saved is encoded, and how long its byte-order mark is. */
export function detectEncoding(bytes: Uint8Array): { encoding: Encoding; markLength: number } {
  const [a, b, c, d] = bytes
  if (a === 0xef && b === 0xbb && c === 0xbf) return { encoding: 'utf-8', markLength: 3 }
  if (a === 0xff && b === 0xfe) return { encoding: 'utf-16le', markLength: 2 }
  if (a === 0xfe && b === 0xff) return { encoding: 'utf-16be', markLength: 2 }
  // Everything that we read begins with ASCII, which in UTF-16 has a zero in every other byte.
  if (a && b === 0 && c && d === 0) return { encoding: 'utf-16le', markLength: 0 }
  if (a === 0 && b && c === 0 && d) return { encoding: 'utf-16be', markLength: 0 }
  return { encoding: 'utf-8', markLength: 0 }
}

/** The text of a saved file, with line feeds whatever its own line ends were. */
export function decodeSavedText(bytes: Uint8Array): string {
  return new TextDecoder(detectEncoding(bytes).encoding).decode(bytes).replace(/\r\n?/g, '\n')
}

/** What to say of a line in which decoding left U+FFFD. */
export const NOT_UTF8 = 'this is not UTF-8, but Windows-1252 or another code page. Save the file as UTF-8'
