import { z } from 'zod'
import { serverUrl, URL_RULE } from '../../../tickets/connection.ts'
import { CHALLENGES } from '../../../tickets/kit.ts'
import { type ConfigOf, optional, section, setting } from '../../config/setting.ts'
import * as value from '../../config/values.ts'
import type { PostageConfig } from '../../postage/settings.ts'

const issuer = z.strictObject({ url: value.parsedText(URL_RULE, serverUrl), key: value.publicKey })

const settings = section({
  server: setting(
    value.oneOf(['off', 'on', 'alone']),
    'off',
    'Whether the public listener serves tickets: off, on, or alone for a node with no gossip, milter or bonds.',
  ),
  challenges: optional(
    value.listOf(value.oneOf(CHALLENGES)),
    ['argon2id', 'captcha'],
    "How a ticket can be earned, the usual way first: sha1, argon2id, captcha. The default is the network's work.",
  ),
  sha1_bits: optional(
    value.wholeNumber(1, 64),
    31,
    "A ticket's price in SHA-1. The default is a user stamp's, or [price] if that is more.",
  ),
  argon2id_bits: optional(
    value.wholeNumber(1, 64),
    13,
    "A ticket's price in Argon2id. The default is a user stamp's, or [price] if that is more.",
  ),
  guesses: setting(value.wholeNumber(1, 10), 3, 'The wrong stamps allowed for each kit.'),
  life_days: setting(value.wholeNumber(1, 3650), 90, 'How long a ticket lasts, from the issue of its kit.'),
  attach: setting(
    value.yesOrNo,
    false,
    "Whether mail that gets no bond takes a ticket from its sender's balance, if it goes to the federation.",
  ),
  starting_stock: setting(
    value.wholeNumber(0, 1_000_000),
    0,
    'With attach, the tickets that each login is given once, when its mail first needs one.',
  ),
  return_to: optional(
    value.listOf(value.webAddress),
    ['https://example.com/sign-up'],
    'The pages to which a visitor can be led back with a ticket that they have earned in the browser.',
  ),
  issuers: optional(
    value.tableOf(value.domainName, issuer),
    { 'example.org': { url: 'https://tickets.example.org', key: 'KEY' } },
    'The other ticket servers of the federation. Each must list this one too.',
    'An entry has a url and a key, and its domain goes in quotes',
  ),
})

export const ticketSections = { tickets: settings }

export type TicketConfig = ConfigOf<typeof ticketSections> & PostageConfig
