import { z } from 'zod'
import { PROFILES, type Profile } from '../../bonds/network.ts'
import * as value from './values.ts'

// Each setting is described here and nowhere else. New config files and the reference page come from this.

interface Note {
  readonly about: string
  /** The default, or an example for a setting that has none. */
  readonly shown: unknown
  readonly isDefault: boolean
}

const notes = new Map<z.ZodType, Note>()

function noted<S extends z.ZodType>(schema: S, note: Note): S {
  notes.set(schema, note)
  return schema
}

function setting<S extends z.ZodType>(schema: S, fallback: z.input<S>, about: string): z.ZodPrefault<S> {
  return noted(schema.prefault(fallback as never), { about, shown: fallback, isDefault: true })
}

function optional<S extends z.ZodType>(schema: S, example: z.input<S>, about: string): z.ZodOptional<S> {
  return noted(schema.optional(), { about, shown: example, isDefault: false })
}

function section<Shape extends z.ZodRawShape>(shape: Shape) {
  return z
    .strictObject(shape, { error: 'is a section: write its name in square brackets' })
    .prefault({} as never)
}

const listing = z.strictObject({
  keys: value.listOf(value.publicKey),
  addresses: value.listOf(value.gossipAddress).default([]),
})

export const configSchema = z.strictObject({
  domain: noted(value.domainName.clone(), {
    about: "The ISP's own domain. Its domain stamp bears this name.",
    shown: 'example.com',
    isDefault: false,
  }),
  hosted_domains: setting(
    value.listOf(value.domainName),
    [],
    'Further domains whose mail this ISP sends and receives. Each must publish the key too.',
  ),

  network: section({
    profile: setting(
      value.oneOf(Object.keys(PROFILES) as Profile[]),
      'hashcash',
      `The kind and amount of work: ${Object.keys(PROFILES).join(', ')}. All nodes of a network agree on this section.`,
    ),
    name: optional(
      value.networkName,
      'our-club',
      "Nothing signed under one name counts under another. The default is the profile's name.",
    ),
    user_bits: optional(
      value.wholeNumber(1, 64),
      31,
      "The worth of a user stamp, in place of the profile's.",
    ),
    domain_bits: optional(
      value.wholeNumber(1, 64),
      40,
      "The worth of a domain stamp, in place of the profile's.",
    ),
  }),

  milter: section({
    listen: setting(
      value.anyEndpoint,
      '127.0.0.1:8462',
      'Where the mail server connects: IP:port or unix:/path. Whoever can reach it can spend any bond.',
    ),
    socket_mode: setting(value.fileMode, '0660', 'The permissions of a Unix socket.'),
    trusted_networks: setting(
      value.listOf(value.subnet),
      ['127.0.0.0/8', '::1'],
      "SMTP clients that may spend any of our users' bonds without logging in.",
    ),
    logins: optional(
      value.tableOf(value.login, value.listOf(value.addressOrDomain)),
      { alice: ['sales@example.com', '@example.org'] },
      'Further addresses whose bonds a login may spend. Its own is the login itself, or login@domain.',
    ),
    authserv_id: optional(
      value.domainName,
      'mx.example.com',
      "Our name in Authentication-Results. The default is the mail server's host name.",
    ),
  }),

  gossip: section({
    listen: setting(value.tcpEndpoint, '0.0.0.0:8463', "Where other ISPs' nodes connect."),
    peers: setting(
      value.listOf(value.domainName),
      [],
      'Domains to dial at the start. ISPs met by mail or gossip are remembered and dialled too.',
    ),
  }),

  directory: section({
    dns: setting(value.yesOrNo, true, 'Whether to look in DNS for a domain that is not in the static table.'),
    dns_servers: setting(value.listOf(value.dnsServer), [], "The resolvers to ask, if not the system's."),
    allow_private_addresses: setting(
      value.yesOrNo,
      false,
      'Whether to dial a private or loopback address that came from DNS.',
    ),
    static: optional(
      value.tableOf(value.domainName, listing),
      { 'example.org': { keys: ['KEY'], addresses: ['/ip4/192.0.2.1/tcp/8463'] } },
      'Keys and addresses that take the place of DNS for these domains. Each is dialled like a peer.',
    ),
  }),

  minting: section({
    top_up: setting(
      value.yesOrNo,
      true,
      'Whether the node mints bonds, at low priority, for users who write to ISPs that take part.',
    ),
    reserve: setting(
      value.wholeNumber(1, 10_000),
      5,
      'The free bonds that it tries to keep for each address.',
    ),
    allowance: setting(
      value.wholeNumber(1, 10_000),
      25,
      'The most bonds that it mints for one user in a year. Revoked bonds still count.',
    ),
  }),

  captchas: section({
    authorities: setting(
      value.listOf(value.publicKey),
      [],
      'The keys of the authorities whose CAPTCHAs count, in batches and in mail. Remove one to withdraw trust.',
    ),
    guesses: setting(value.wholeNumber(1, 10), 3, 'The guesses allowed at each CAPTCHA.'),
    low_stock: setting(
      value.wholeNumber(0, 10_000_000),
      100,
      'The node warns when fewer CAPTCHAs than this are left to hand out.',
    ),
  }),

  admin: section({
    listen: setting(
      value.loopbackEndpoint,
      '127.0.0.1:8460',
      'The API behind the commands. It is on loopback, and needs the token in admin.token.',
    ),
  }),

  public: section({
    listen: setting(
      value.tcpEndpoint,
      '127.0.0.1:8461',
      'Where senders learn what to mint, and deposit it. Put a web server with TLS in front.',
    ),
  }),

  log: section({
    level: setting(
      value.oneOf(['debug', 'info', 'warn', 'error']),
      'info',
      'The least severe events to write: debug, info, warn or error.',
    ),
  }),
})

/** The settings as an operator writes them. */
export type Settings = z.input<typeof configSchema>
export type Config = z.output<typeof configSchema>

export interface Described extends Note {
  /** Empty at the top of the file. */
  readonly section: string
  readonly name: string
}

/** Every setting, in the order of the file. */
export function describeSettings(shape: z.ZodRawShape = configSchema.shape, section = ''): Described[] {
  return Object.entries(shape).flatMap(([name, schema]) => {
    const note = notes.get(schema as z.ZodType)
    if (note) return { ...note, section, name }
    return describeSettings((schema as z.ZodPrefault<z.ZodObject>).unwrap().shape, name)
  })
}
