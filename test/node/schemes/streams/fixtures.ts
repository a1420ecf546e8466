import { randomBytes } from 'node:crypto'
import { silent } from '../../../../base/log.ts'
import { DAY } from '../../../../base/time.ts'
import { grant } from '../../../../node/schemes/streams/account.ts'
import { submit } from '../../../../node/schemes/streams/charging.ts'
import { detailsOf } from '../../../../node/schemes/streams/figures.ts'
import { memoryStore } from '../../../../node/store/memory.ts'
import { MONDAY } from '../../../support/isps.ts'
import { writeNodes } from '../../../support/testnet.ts'

export const ALICE = 'alice@a.test'
export const people = (count, from = 0) => Array.from({ length: count }, (_, n) => `r${from + n}@far.test`)

let written = 0

/** The scheme with no node round it. A stream carries 10 a day, and costs a token for every 5, 3 times. */
export function scheme({ tokens = 0, plans = {}, ...terms } = {}) {
  const time = { now: MONDAY }
  const meter = {
    store: memoryStore(),
    clock: () => time.now,
    random: randomBytes,
    log: silent,
    rules: {
      terms: { mode: 'enforce', daily: 10, every: 5, times: 3, maxStreams: 3, ...terms },
      plans: new Map(Object.entries(plans)),
      startingTokens: tokens,
      honeypotWeight: 5,
      complaintWindow: 30 * DAY,
    },
  }
  async function send(count, changes = {}) {
    const submission = {
      account: ALICE,
      sender: ALICE,
      name: `<${++written}@a.test>`,
      digest: 'digest',
      recipients: people(count),
      risk: 100,
      isTraceable: true,
      ...changes,
    }
    return { ...(await submit(meter, submission)), submission }
  }
  const give = (tokens, streams = 0) => grant(meter, ALICE, { tokens, streams })
  return { meter, time, send, give, show: (name = ALICE) => detailsOf(meter, name) }
}

/** Nodes that are written but not started. The first enforces streams, and its accounts begin with no token. */
export async function withStreams(streams = {}, { domains = ['a.test'], ...options } = {}) {
  const nodes = await writeNodes(domains, options)
  const [a] = nodes
  a.configure({
    streams: { mode: 'enforce', daily: 10, every: 5, times: 3, starting_tokens: 0, ...streams },
    public: { url: `http://${a.listeners.public}` },
    milter: { trusted_networks: [] },
  })
  a.account = (name = 'alice') => a.call(`/v1/streams/account?account=${encodeURIComponent(name)}`)
  a.grant = (json) => a.call('/v1/streams/grant', { json: { account: 'alice', ...json } })
  return nodes
}

/** Ordinary mail from Alice, as the milter's test client takes it and as text. */
export function letter(
  to,
  { id = `<${++written}@a.test>`, more = [], body = 'See https://a.test\r\n' } = {},
) {
  const fields = [['From', ALICE], ['Subject', 'News'], ...(id ? [['Message-ID', id]] : []), ...more]
  const message = `${fields.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n${body}`
  return { login: 'alice', as: 'ADDR=192.0.2.7 LOGIN=alice', from: ALICE, to, id, fields, body, message }
}

export const linkIn = (refusal) => /http:\S+$/.exec(refusal)[0]
