import { commandLine } from '../cli/command-line.ts'

/** Text that roff prints as it stands. */
function roff(text: string): string {
  return text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replaceAll("'", '\\(aq')
    .replace(/^\./, '\\&.')
    .replace(/[^\n -~]/gu, (one) => `\\[u${one.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}]`)
}

/** A command's help: its usage and summary, then the rows under each heading. */
async function helpOf(words: string[]): Promise<{ lead: string[]; rows: Map<string, string[][]> }> {
  const paragraphs = (await (await commandLine(words)).wrap(null).getHelp()).split('\n\n')
  const help = { lead: [] as string[], rows: new Map<string, string[][]>() }
  for (const paragraph of paragraphs) {
    const [heading = '', ...lines] = paragraph.split('\n')
    if (/^\w+:$/.test(heading))
      help.rows.set(
        heading,
        lines.map((line) => line.trim().split(/ {2,}/)),
      )
    else help.lead.push(paragraph)
  }
  return help
}

/** The entry of a command, or those of all that it leads to. */
async function entries(words: string[]): Promise<string[]> {
  const { lead, rows } = await helpOf(words)
  const [usage = '', ...summary] = lead
  const listed = (heading: string, prefix = ''): string[] =>
    (rows.get(heading) ?? [])
      .filter(([name]) => !/^--(?:help|version)$/.test(name ?? ''))
      .map(([name = '', ...text]) => `.TP\n${prefix}\\fB${roff(name)}\\fR\n${roff(text.join(' '))}`)
  const own = [
    `.SS ${roff(usage)}`,
    ...summary.map(roff),
    ...listed('Positionals:'),
    ...listed('Options:'),
    ...listed('Examples:', 'Example: '),
  ]
  const lines = words.length > 0 ? own : []
  for (const [line = '', text = ''] of rows.get('Commands:') ?? []) {
    const next = line.split(' ')[words.length + 1] ?? ''
    if (next === 'completion') lines.push(`.SS ${roff(line)}`, roff(text))
    else if (/^[a-z]/.test(next)) lines.push(...(await entries([...words, next])))
  }
  return lines
}

/** poebond(1), from the commands' own help. */
export async function manualPage(version: string, description: string): Promise<string> {
  return [
    `.TH POEBOND 1 "" "poebond ${version}" "User Commands"`,
    '.ad l\n.nh',
    `.SH NAME\npoebond \\- ${roff(description)}`,
    '.SH SYNOPSIS\n\\fBpoebond\\fR \\fIcommand\\fR [\\fIoptions\\fR]',
    '.SH COMMANDS',
    ...(await entries([])),
    '.SH EXIT STATUS\n0 is success, 1 a clean "no", and 2 wrong usage, a bad config or a node out of reach.',
    `.SH ENVIRONMENT\n.TP\n.B POEBOND_DIR\n${roff("The node's folder, where --dir is not given.")}`,
    '.SH FILES\n.TP\n.I /var/lib/poebond\nThe settings, the key and the store of the service.',
    '.TP\n.I /usr/share/doc/poebond\nThe guides.\n',
  ].join('\n')
}
