import { isIP, isIPv6 } from 'node:net'
import ipaddr from 'ipaddr.js'
import { codeOf, Fault, messageOf } from '../../base/fault.ts'

export interface TcpEndpoint {
  readonly host: string
  readonly port: number
}

/** Where a listener waits: an IP address and a port, or a Unix socket. */
export type Endpoint = TcpEndpoint | { readonly path: string }

/** Reads `127.0.0.1:25`, `[::1]:25` or `localhost:25`. Postfix's `inet:` may come first. */
export function parseTcpEndpoint(text: string): TcpEndpoint | undefined {
  const [, bracketed, bare = '', digits] = /^(?:inet:)?(?:\[(.+)\]|([^:]+)):(\d{1,5})$/i.exec(text) ?? []
  const host = bracketed ?? (bare.toLowerCase() === 'localhost' ? '127.0.0.1' : bare)
  const port = Number(digits)
  return isIP(host) && 0 < port && port < 65536 ? { host, port } : undefined
}

export function parseEndpoint(text: string): Endpoint | undefined {
  const path = /^unix:(\/.+)$/i.exec(text)?.[1]
  return path ? { path } : parseTcpEndpoint(text)
}

export function formatEndpoint(endpoint: Endpoint): string {
  if ('path' in endpoint) return `unix:${endpoint.path}`
  return `${isIPv6(endpoint.host) ? `[${endpoint.host}]` : endpoint.host}:${endpoint.port}`
}

const LOOPBACK_OF: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' }

/** Where a client on this host finds a listener. */
export function dialAddress({ host, port }: TcpEndpoint): TcpEndpoint {
  return { host: LOOPBACK_OF[host] ?? host, port }
}

export function multiaddrOf({ host, port }: TcpEndpoint): string {
  return `/${isIPv6(host) ? 'ip6' : 'ip4'}/${host}/tcp/${port}`
}

export function isLoopback({ host }: TcpEndpoint): boolean {
  return ipaddr.process(host).range() === 'loopback'
}

const PROBLEMS = {
  EADDRINUSE: 'is in use. Choose another, or stop the program that has it',
  EADDRNOTAVAIL: 'is not an address of this host',
  EACCES: 'is not open to this user, or its folder is missing',
}

/** Says which setting to change when a listener could not start. */
export function listeningFault(setting: string, endpoint: Endpoint, error: unknown): Fault {
  // libp2p wraps the system's error, and keeps its code only in the text.
  const said = codeOf(error) ?? messageOf(error)
  const known = Object.entries(PROBLEMS).find(([code]) => said.includes(code))
  const problem = known?.[1] ?? `cannot be used: ${messageOf(error)}`
  return new Fault('usage', `poebond.toml: ${setting}: ${formatEndpoint(endpoint)} ${problem}.`, error)
}

/** If a listener cannot start, the fault names the setting that must change. */
export function listening<T>(setting: string, endpoint: Endpoint, starting: Promise<T>): Promise<T> {
  return starting.catch((error) => {
    throw listeningFault(setting, endpoint, error)
  })
}
