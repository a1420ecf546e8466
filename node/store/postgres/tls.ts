import { existsSync, readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import type { ConnectionOptions, SecureVersion } from 'node:tls'
import { codeOf, Fault, messageOf } from '../../../base/fault.ts'
import type { UrlParameters } from './url.ts'

/** False is no TLS. */
export type TlsChoice = ConnectionOptions | false

/** Where libpq looks, in ~/.postgresql, for a file that is not named. */
const USUAL = {
  sslrootcert: 'root.crt',
  sslcrl: 'root.crl',
  sslcert: 'postgresql.crt',
  sslkey: 'postgresql.key',
}

function read(parameters: UrlParameters, name: keyof typeof USUAL): Buffer | undefined {
  const named = parameters[name] ?? process.env[`PG${name.toUpperCase()}`]
  const path = named ?? join(homedir(), '.postgresql', USUAL[name])
  try {
    return named || existsSync(path) ? readFileSync(path) : undefined
  } catch (error) {
    throw new Fault('usage', `store.url: ${name}: cannot read ${path} (${codeOf(error)}).`, error)
  }
}

/** What to try, in order, for an sslmode as libpq means it. */
export function tlsChoices(parameters: UrlParameters): TlsChoice[] {
  const { host = '', sslpassword: passphrase, sslrootcert } = parameters
  const isSystem = sslrootcert === 'system'
  const mode = parameters.sslmode ?? process.env.PGSSLMODE ?? (isSystem ? 'verify-full' : 'prefer')
  if (mode === 'disable' || host.startsWith('/')) return [false]
  const ca = isSystem ? undefined : read(parameters, 'sslrootcert')
  if (!ca && mode !== 'verify-full' && (isSystem || mode === 'verify-ca')) {
    const why = 'since anyone can get a certificate from a public authority'
    throw new Fault(
      'usage',
      `store.url: sslmode=${mode} needs sslrootcert to name a file, ${why}. Or use verify-full.`,
    )
  }
  const tls: ConnectionOptions = {
    ...{ host, ca, passphrase, crl: read(parameters, 'sslcrl') },
    ...{ cert: read(parameters, 'sslcert'), key: read(parameters, 'sslkey') },
    minVersion: parameters.ssl_min_protocol_version as SecureVersion | undefined,
    rejectUnauthorized: ca !== undefined || mode === 'verify-full',
    ...(mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  }
  return mode === 'prefer' ? [tls, false] : mode === 'allow' ? [false, tls] : [tls]
}

/** Whether the other choice might do: the server has no TLS, the handshake failed, or pg_hba.conf said no. */
export function isAboutTls(error: unknown): boolean {
  return codeOf(error) === '28000' || /\b(?:SSL|TLS|certificate)\b/.test(messageOf(error))
}
