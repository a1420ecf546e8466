import { z } from 'zod'
import { directory, gossip, network } from '../directory/settings.ts'
import { complaints, policy, postage, recall, spool, trust } from '../mail/settings.ts'
import { admin, gateway, milter, publicListener } from '../mta/settings.ts'
import { captchas, minting } from '../schemes/bonds/scheme.ts'
import { pennies } from '../schemes/pennies/scheme.ts'
import { streams } from '../schemes/streams/scheme.ts'
import { tickets } from '../schemes/tickets/scheme.ts'
import { store } from '../store/settings.ts'
import { noted, noteOn, type SettingNote, section, setting } from './setting.ts'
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

export interface Described extends SettingNote {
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
