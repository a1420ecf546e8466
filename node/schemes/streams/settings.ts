import { z } from 'zod'
import type { NodeConfig } from '../../config/node.ts'
import { type ConfigOf, optional, section, setting } from '../../config/setting.ts'
import * as value from '../../config/values.ts'
import { MODES, MOST } from './rules.ts'

const many = value.wholeNumber(1, 1_000_000)
const maxStreams = value.wholeNumber(1, MOST.maxStreams)
const awarded = value.wholeNumber(0, 1000).default(0)

const planName = value.matching('a name of up to 32 letters, digits and hyphens', /^[\w-]{1,32}$/)

const plan = z.strictObject(
  { start: awarded, monthly: awarded, daily: many.optional(), max_streams: maxStreams.optional() },
  { error: 'takes a table such as { start = 20, monthly = 20 }' },
)

const settings = section({
  mode: setting(
    value.oneOf(MODES),
    'off',
    'Whether logins pay tokens to send: off, log (count, and refuse nothing) or enforce.',
  ),
  daily: setting(many, 100, 'The recipients that one stream carries in any 24 hours.'),
  every: setting(many, 100, 'The recipients that one token pays for.'),
  times: setting(many, 10, 'The tokens after which a stream is free.'),
  max_streams: setting(maxStreams, 20, 'The most streams that one account may have.'),
  starting_tokens: setting(value.wholeNumber(0, 1_000_000), 1, 'The tokens that each account is given.'),
  token_bits: optional(
    value.wholeNumber(1, 64),
    28,
    "The work that earns a token. The default is the network's figure for a bond.",
  ),
  captchas: setting(value.yesOrNo, true, 'Whether a CAPTCHA earns a token too, while the node has some.'),
  refusal: setting(
    value.oneOf(['reject', 'defer']),
    'reject',
    'How mail is refused: reject (550), or defer (451) so that the client keeps it and tries again.',
  ),
  plain_percent: setting(
    value.wholeNumber(1, 100),
    50,
    'What plain text with no link or phone number counts as, in percent of ordinary mail.',
  ),
  suspect_percent: setting(
    value.wholeNumber(100, 10_000),
    400,
    'What mail that a filter suspects counts as, in percent of ordinary mail.',
  ),
  suspect_headers: setting(
    value.listOf(value.headerStart),
    ['X-Spam-Flag: yes', 'X-Spam-Status: yes', 'X-Spam: yes'],
    'How a filter that runs before this node marks what it suspects: a header, and how its value begins.',
  ),
  honeypot_weight: setting(
    value.wholeNumber(1, 1000),
    5,
    'The complaints that one from a honeypot counts as, if the address was never used.',
  ),
  plans: optional(
    value.tableOf(planName, plan),
    { premium: { start: 20, monthly: 20, daily: 400, max_streams: 240 } },
    'Paid plans: the free streams that each awards at the start and monthly, and any limits of its own.',
    'A plan has start, monthly, daily and max_streams',
  ),
})

export const streamSections = { streams: settings }

export type StreamConfig = NodeConfig & ConfigOf<typeof streamSections>
