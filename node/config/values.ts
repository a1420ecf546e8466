import { isIP, isIPv4 } from 'node:net'
import ipaddr from 'ipaddr.js'
import { z } from 'zod'
import { Refusal } from '../../base/refusal.ts'
import { type NumberRange, rangeInWords, readNumber } from '../../base/typed-number.ts'
import { Mistyped, notTaken } from '../../base/typed-text.ts'
import { KEY } from '../../bonds/keys.ts'
import { formatEndpoint, isLoopback, parseEndpoint, parseTcpEndpoint } from './endpoint.ts'
import { readAddress, readDomain, readParty } from './typed-address.ts'

// The kinds of value that settings take. Each error completes the sentence "SETTING: ...".

function expecting(what: string): { error: (issue: { input?: unknown }) => string } {
  return {
    error: ({ input }) =>
      input === undefined ? `is missing; it takes ${what}` : notTaken(what, input).detail,
  }
}

/** Text that `read` makes sense of. The cause in a refusal is passed on. */
export function parsedText<T>(
  what: string,
  read: (text: string) => T | Mistyped | undefined,
): z.ZodType<T, string> {
  return z.string(expecting(`${what}, in quotes`)).transform((input, context) => {
    const value = read(input.replace(/^[\s\p{Cf}]+|[\s\p{Cf}]+$/gu, ''))
    if (value === undefined || value instanceof Mistyped)
      context.addIssue(notTaken(what, input, value instanceof Mistyped ? value.cause : undefined).detail)
    return value as T
  })
}

export function matching(what: string, form: RegExp): z.ZodType<string, string> {
  return parsedText(what, (text) => form.exec(text.toLowerCase())?.[0])
}

export function oneOf<const T extends string>(choices: readonly T[]): z.ZodType<T, string> {
  return parsedText(`one of ${choices.join(', ')}`, (text) =>
    choices.find((one) => one === text.toLowerCase()),
  )
}

/** A number, or text that spells one. */
export function numberIn(range: NumberRange): z.ZodType<number, number | string> {
  return z.union([z.number(), z.string()], expecting(rangeInWords(range))).transform((input, context) => {
    const value = readNumber(input, range)
    if (value instanceof Refusal) context.addIssue(value.detail)
    return value as number
  })
}

export function wholeNumber(min: number, max: number): z.ZodType<number, number | string> {
  return numberIn({ min, max, isWhole: true })
}

export const fraction = numberIn({ min: 0, max: 1 })

export function listOf<Item extends z.ZodType>(item: Item): z.ZodArray<Item> {
  return z.array(item, expecting('a list in square brackets'))
}

export function tableOf<Value, Written>(
  key: z.ZodType<string, string>,
  value: z.ZodType<Value, Written>,
): z.ZodType<ReadonlyMap<string, Value>, Record<string, Written>> {
  const error = (issue: z.core.$ZodRawIssue): string | undefined =>
    issue.code === 'invalid_key' ? issue.issues[0]?.message : expecting('a table').error(issue)
  return z.record(key, value, { error }).transform((table) => new Map(Object.entries(table)))
}

export const yesOrNo = z.boolean(expecting('true or false, without quotes'))

export const domainName = parsedText('a domain such as example.com', readDomain)

export const networkName = matching('up to 32 letters, digits, dots and hyphens', /^[a-z0-9.-]{1,32}$/)

export const publicKey = matching('a key of 64 hexadecimal digits', KEY)

export const login = matching('a login name', /^.+$/)

export const headerStart = parsedText('a header such as X-Spam-Flag: yes', (text) => {
  const [, name, value = ''] = /^([!-9;-~]+)\s*:\s*(.*)$/.exec(text.toLowerCase()) ?? []
  return name === undefined ? undefined : { name, value }
})

export const addressOrDomain = parsedText('a mail address, or @domain for all of its addresses', readParty)

export const address = parsedText('a mail address', readAddress)

export const addressOrLocalPart = parsedText(
  'a mail address, or the part before @ for all of our domains',
  (text) =>
    /^[^@]*(?:@\*?)?$/.test(text) ? /^[^\s@*,;]+(?=@|$)/.exec(text.toLowerCase())?.[0] : readAddress(text),
)

export const anyText = parsedText('some text', (text) => text || undefined)

export const webAddress = parsedText('an http or https URL with no login in it', (text) => {
  const url = URL.canParse(text) ? new URL(text) : undefined
  return url && /^https?:$/.test(url.protocol) && !url.username ? url.href.replace(/\/+$/, '') : undefined
})

/** In seconds since 1970. TOML has dates of its own, so the quotes are optional. */
export const day = z.preprocess(
  (input) => (input instanceof Date ? input.toISOString().slice(0, 10) : input),
  parsedText('a date such as 2025-01-31', (text) => {
    const time = Date.parse(`${text}T00:00:00Z`)
    return time >= 0 && new Date(time).toISOString().startsWith(text) ? time / 1000 : undefined
  }),
)

export const ipAddress = parsedText('an IP address', (text) => (isIP(text) ? text : undefined))

export const tcpEndpoint = parsedText('an IP address and a port, such as 127.0.0.1:8461', parseTcpEndpoint)

export const loopbackEndpoint = parsedText(
  'a loopback address and a port, such as 127.0.0.1:8460',
  (text) => {
    const endpoint = parseTcpEndpoint(text)
    return endpoint && isLoopback(endpoint) ? endpoint : undefined
  },
)

export const anyEndpoint = parsedText('an IP address and a port, or unix:/path', parseEndpoint)

export const dnsServer = parsedText('an IP address, with or without a port', (text) => {
  const endpoint = isIP(text) ? { host: text, port: 53 } : parseTcpEndpoint(text)
  return endpoint && formatEndpoint(endpoint)
})

export const fileMode = parsedText('a file mode such as 0660', (text) =>
  /^0?[0-7]{3}$/.test(text) ? Number.parseInt(text, 8) : undefined,
)

export type Subnet = [address: ipaddr.IPv4 | ipaddr.IPv6, bits: number]

export function isWithin(subnets: readonly Subnet[], ip = ''): boolean {
  if (subnets.length === 0 || !isIP(ip)) return false
  const parsed = isIPv4(ip) ? new ipaddr.IPv4(ip.split('.').map(Number)) : ipaddr.process(ip)
  return subnets.some(([network, bits]) => network.kind() === parsed.kind() && parsed.match(network, bits))
}

/** Postfix's brackets round an IPv6 address are allowed, so that `mynetworks` can be copied. */
export const subnet = parsedText(
  'an IP address or a range such as 192.0.2.0/24',
  (text): Subnet | undefined => {
    const [address = '', bits] = text.replace(/[[\]]/g, '').split(/\/(.*)/)
    if (!isIP(address)) return undefined
    const range = `${address}/${bits ?? (isIP(address) === 4 ? 32 : 128)}`
    return ipaddr.isValidCIDR(range) ? ipaddr.parseCIDR(range) : undefined
  },
)
