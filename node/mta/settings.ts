import { mapFile } from '../config/postfix-map.ts'
import { optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'

const milter = section({
  listen: setting(
    value.anyEndpoint,
    '127.0.0.1:8462',
    'Where the mail server connects: IP:port or unix:/path. Whoever can reach it can spend any bond.',
  ),
  listen_last: optional(
    value.anyEndpoint,
    '127.0.0.1:8464',
    "A second listener, for the end of the mail server's milters. Mail that another filter refuses then costs nothing.",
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
  logins_file: optional(
    mapFile,
    'hash:/etc/postfix/sender_logins',
    "More of them, in the form of Postfix's smtpd_sender_login_maps. The node takes up changes by itself.",
  ),
  authserv_id: optional(
    value.domainName,
    'mx.example.com',
    "Our name in Authentication-Results. The default is the mail server's host name.",
  ),
})

const gateway = section({
  listen: optional(
    value.tcpEndpoint,
    '0.0.0.0:25',
    'Where an SMTP gateway listens, for a mail server with no milter.',
  ),
  next_hop: optional(
    value.anyEndpoint,
    '127.0.0.1:10025',
    'The mail server to which the gateway passes mail.',
  ),
  trusted_networks: setting(
    value.listOf(value.subnet),
    [],
    "Clients that may send to other domains, and spend any of our users' bonds, without logging in.",
  ),
  behind: setting(
    value.listOf(value.ipAddress),
    [],
    'Mail servers or proxies in front, which may say by XCLIENT who the client is and who logged in.',
  ),
  tls_file: optional(
    value.anyText,
    'gateway.pem',
    "A file with the key and certificates for STARTTLS, in the node's folder or by full path.",
  ),
})

export const mtaSections = { milter, gateway }
