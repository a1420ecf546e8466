// Strangers choose much of what a log holds: addresses, greetings, replies, and the text of other programs' lines.
// So every part of a line is taken from its own place, counted from the start, and is never searched for.

/** A line that one of Postfix's programs wrote. */
export interface LogLine {
  /** The first date in the line, as it is written, or else empty. */
  readonly date: string
  /** The host, and the first part of `syslog_name`. */
  readonly instance: string
  readonly pid: string
  readonly text: string
}

const CLOCK = String.raw`\d\d:\d\d:\d\d(?:[.,]\d+)?`
const DATE = String.raw`[a-z]{3} +\d\d? ${CLOCK}|\d{4}-\d\d-\d\d[T ]${CLOCK}(?:Z| ?[-+]\d\d:?\d\d)?|\d{10}\.\d+`
const WORD = String.raw`[\w.@/<>[\]-]+`
/** A container's or a file's name, syslog's priority, a weekday, or the seconds since boot. */
const LABEL = String.raw`${WORD} *\| +|${WORD}:? +|${WORD}:|<\d+>(?:1 )?|\[ *[\d.]+\] ${WORD} `
/** Each program that passes a line on can add a date, a host, a level and its own name. */
const STAMP = String.raw`\[?(?:${DATE})\]? +(?:${WORD} +){0,3}?(?:${WORD}: +)??`
/** With `syslog_name`, a site can give the program any name before the slash. */
const PROGRAM = String.raw`postfix[\w.-]*|[^\s:[<="']+/[\w-]+`
/** The second form is that of RFC 5424. */
const PID = String.raw`(?:\[(\d+)\])?:| (\d+) - -`
/** The journal indents the later lines of a message deeply, and those are nobody's own. */
const LINE = new RegExp(
  String.raw`^ {0,8}((?:${LABEL}){0,2}?(?:${STAMP}){0,3}?)(${PROGRAM})(?:${PID}) +(?:\[ID [^\]]*\] )?(?!${DATE}|(?:${PROGRAM})\[\d+\]: )(.*)`,
  'i',
)
const FIRST_DATE = new RegExp(DATE, 'i')
const COLOUR = /\p{Cc}\[[\d;]*m/gu

export function parseLogLine(line: string): LogLine | undefined {
  const plain = line.startsWith('{') ? outOfJson(line) : line
  const [, prefix = '', program, pid, otherPid, text = ''] = LINE.exec(plain.replace(COLOUR, '')) ?? []
  if (!program) return undefined
  const host = /(?:^| )([a-z]\S*) +$/i.exec(prefix)?.[1] ?? ''
  const instance = `${host} ${program.split('/')[0]}`
  return { date: FIRST_DATE.exec(prefix)?.[0] ?? '', instance, pid: pid ?? otherPid ?? '', text: text.trim() }
}

/** As Docker keeps a log, or as `journalctl -o json` gives one. */
function outOfJson(line: string): string {
  try {
    const { log, time = '', MESSAGE, SYSLOG_IDENTIFIER, _PID = 0, __REALTIME_TIMESTAMP } = JSON.parse(line)
    if (typeof log === 'string') return `${time} ${log}`
    return `${(__REALTIME_TIMESTAMP / 1e6).toFixed(3)} ${SYSLOG_IDENTIFIER}[${_PID}]: ${MESSAGE}`
  } catch {
    return ''
  }
}

const SYSLOG = new RegExp(
  String.raw`^(?:${LABEL})?(?:${DATE}) \S+ \S+: |^-- (?:Logs|Journal|Boot|No entries)`,
  'i',
)

/** Whether these are the first lines of a log, even of one in which Postfix wrote nothing. */
export function isLog(sample: readonly string[]): boolean {
  const isEntry = (line: string): boolean => /: (?:from|to)=<.*>, \w+=/.test(line) || !!parseLogLine(line)
  return sample.some((line) => SYSLOG.test(line) || isEntry(line))
}
