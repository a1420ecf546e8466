import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'

// A URL means what it does to libpq (PostgreSQL's manual, "Connection Strings"), or is refused. It may hold a
// password, so no refusal repeats a value.

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full']

/** Each parameter that is honoured, with its values if only some are. */
const HONOURED = {
  ...{ host: [], port: [], dbname: [], user: [], password: [], options: [] },
  ...{ application_name: [], fallback_application_name: [], connect_timeout: [], keepalives_idle: [] },
  ...{ sslrootcert: [], sslcert: [], sslkey: [], sslpassword: [], sslcrl: [] },
  sslmode: SSL_MODES,
  ssl_min_protocol_version: ['TLSv1.2', 'TLSv1.3'],
  sslnegotiation: ['postgres', 'direct'],
  channel_binding: ['disable', 'prefer'],
  gssencmode: ['disable', 'prefer'],
  keepalives: ['0', '1'],
  client_encoding: ['UTF8', 'utf8', 'UTF-8', 'utf-8'],
  // The store refuses a standby whatever this says.
  target_session_attrs: ['any', 'read-write', 'primary'],
} satisfies Record<string, string[]>

export type UrlParameters = Partial<Record<keyof typeof HONOURED, string>>

/** Spellings of other drivers, each with what it is to libpq. */
const SYNONYMS: Record<string, string> = {
  'ssl=true': 'sslmode=require',
  'ssl=1': 'sslmode=require',
  'ssl=0': 'sslmode=disable',
  'sslmode=no-verify': 'sslmode=require',
  'uselibpqcompat=true': '',
}

const ADVICE: Record<string, string> = {
  passfile: 'Use store.password_file',
  hostaddr: 'Give the address as the host',
  service: 'Write out what the service file says',
}

const FORM =
  /^postgres(?:ql)?:\/\/(?:([^:/?#]*)(?::([^/?#]*))?@)?(\[[^\]]*\]|[^:/?@]*)(?::(\d*))?(?:\/([^/?@#]*))?(?:\?([^#]*))?$/i

export const URL_FORM =
  'takes a URL such as postgres://USER@HOST/DATABASE, in quotes, with any /, ?, # or % in the login %-encoded'

const refuse = (problem: string): Refusal => new Refusal('malformed', problem)

/** A refusal completes the sentence "store.url: ...". */
export function readDatabaseUrl(url: string): UrlParameters | Refusal {
  if (/^\w+:\/\/(?:[^@/]*@)?[^/?@]*,[^/?@]*(?:[/?]|$)|[?&]host=[^&]*,/.test(url))
    return refuse('names several hosts, and takes one. Put a proxy or a floating address before the primary')
  const [isUrl, user, password, host, port, dbname, query = ''] = FORM.exec(url) ?? []
  const given = Object.entries({ user, password, host: host?.replace(/^\[|\]$/g, ''), port, dbname })
  const pairs = query.split('&').flatMap((pair) => (SYNONYMS[pair] ?? pair) || [])
  if (!isUrl || pairs.some((pair) => !/^\w+=/.test(pair))) return refuse(URL_FORM)
  const parameters: UrlParameters = {}
  for (const [name = '', written] of [...given, ...pairs.map((pair) => pair.split(/=(.*)/))]) {
    if (!Object.hasOwn(HONOURED, name))
      return refuse(`has the parameter ${name}, which cannot be honoured. ${ADVICE[name] ?? 'Remove it'}`)
    if (!written) continue
    const values: string[] = HONOURED[name as keyof UrlParameters]
    const value = decoded(written)
    if (value === undefined) return refuse(URL_FORM)
    if (values.length > 0 && !values.includes(value))
      return refuse(`takes for ${name} only ${values.join(', ')}`)
    if (/^(?:port|connect_timeout|keepalives_idle)$/.test(name) && !/^\d+$/.test(value))
      return refuse(`takes for ${name} only a whole number`)
    parameters[name as keyof UrlParameters] = value
  }
  return parameters.host && parameters.dbname ? parameters : refuse(URL_FORM)
}

/** Unlike a web form's, a plus sign stays one. */
function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text)
  } catch {
    return undefined
  }
}

export function parametersOf(url: string): UrlParameters {
  const parameters = readDatabaseUrl(url)
  if (parameters instanceof Refusal) throw new Fault('usage', `store.url: ${parameters.detail}.`)
  return parameters
}

/** The URL without its login and options, for messages. */
export function nameOfDatabase(url: string): string {
  const { host = '', port, dbname } = parametersOf(url)
  return `PostgreSQL at ${host.includes(':') ? `[${host}]` : host}${port ? `:${port}` : ''}/${dbname}`
}
