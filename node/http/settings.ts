import { optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'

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

export const httpSections = { admin, public: publicListener }
