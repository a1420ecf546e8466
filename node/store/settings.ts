import { z } from 'zod'
import { Refusal } from '../../base/refusal.ts'
import { asSeen } from '../../base/typed-text.ts'
import { optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'
import { readDatabaseUrl, URL_FORM } from './postgres/url.ts'

const databaseUrl = z.string(URL_FORM).transform((input, context) => {
  const url = asSeen(input).replace(/^\w+/, (scheme) => scheme.toLowerCase())
  const read = readDatabaseUrl(url)
  if (read instanceof Refusal) context.addIssue(read.detail)
  return url
})

const store = section({
  url: optional(
    databaseUrl,
    'postgres://poebond@db.example.com/poebond?sslmode=verify-full',
    "A PostgreSQL database, which all of an ISP's hosts can share. Without it the store is in the node's folder.",
  ),
  password_file: optional(
    value.anyText,
    'postgres.token',
    "The file that holds the database's password: a full path, or a name in the node's folder.",
  ),
  connections: setting(
    value.wholeNumber(1, 200),
    8,
    'How many transactions this host runs in the database at once. It may open three times as many connections.',
  ),
  timeout_seconds: setting(
    value.wholeNumber(1, 120),
    10,
    'How long a stalled host keeps its locks. A database that is silent for twice this counts as lost.',
  ),
  lossless_failover: setting(
    value.yesOrNo,
    false,
    'Whether only a synchronous standby is ever promoted. If not, pledging waits out one window after a failover.',
  ),
})

export const storeSections = { store }
