import { z } from 'zod'
import { captchas, minting } from './sections/bonds.ts'
import { admin, gateway, milter, publicListener } from './sections/doors.ts'
import { complaints, policy, postage, recall, spool, trust } from './sections/mail.ts'
import { directory, gossip, network } from './sections/network.ts'
import { pennies } from './sections/pennies.ts'
import { store } from './sections/store.ts'
import { streams } from './sections/streams.ts'
import { tickets } from './sections/tickets.ts'
import { type Note, noted, noteOn, section, setting } from './setting.ts'
import * as value from './values.ts'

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

  network,
  milter,
  gateway,
  postage,
  policy,
  spool,
  trust,
  complaints,
  recall,
  gossip,
  directory,
  minting,
  captchas,
  pennies,
  streams,
  store,
  tickets,
  admin,
  public: publicListener,

  log: section({
    level: setting(
      value.oneOf(['debug', 'info', 'warn', 'error']),
      'info',
      'The least severe events to write: debug, info, warn or error.',
    ),
    history_days: setting(
      value.wholeNumber(1, 365),
      14,
      'How long decisions are kept, for explanations, complaints and recall.',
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
    const note = noteOn(schema as z.ZodType)
    if (note) return { ...note, section, name }
    return describeSettings((schema as z.ZodPrefault<z.ZodObject>).unwrap().shape, name)
  })
}
