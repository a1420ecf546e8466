import { optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'
import { languageTag } from './languages.ts'

const admin = section({
  listen: setting(
    value.loopbackEndpoint,
    '127.0.0.1:8460',
    'The API behind the commands. It is on loopback, and needs the token in admin.token.',
  ),
})

const publicListener = section({
  listen: setting(
    value.tcpEndpoint,
    '127.0.0.1:8461',
    'Where senders learn what to mint, and deposit it. Put a web server with TLS in front.',
  ),
  url: optional(
    value.webAddress,
    'https://bonds.example.com',
    'How senders reach that web server. Links in notices and refusals need it.',
  ),
})

const language = value.parsedText('a language tag such as de', languageTag)

const site = section({
  name: optional(
    value.anyText,
    'Example Mail',
    'What pages and notices call this site. The default is the domain.',
  ),
  help: optional(
    value.address,
    'help@example.com',
    'Whom senders and users can ask for help. The default is postmaster@ the domain.',
  ),
  language: setting(
    language,
    'en',
    "The language of pages, notices and digests, where their reader's own is not known.",
  ),
  languages: optional(
    value.tableOf(value.domainName, language),
    { 'example.org': 'de' },
    'Another language for each of some domains.',
  ),
})

export const httpSections = { admin, public: publicListener, site }
