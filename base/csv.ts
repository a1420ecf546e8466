/** RFC 4180, with an apostrophe before anything that a spreadsheet would take for a formula. */
export function csvField(text: string): string {
  const inert = text.replace(/^[=+\-@]/, "'$&")
  return /[",;\s]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert
}
