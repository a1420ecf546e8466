import { generateKeyPairSync } from 'node:crypto'
import { dkimSign } from 'mailauth/lib/dkim/sign.js'
import { expect } from 'vitest'
import { mint } from '../../../minting/mint.ts'
import { startDns, txt } from '../../support/dns.ts'
import { MailServer } from '../../support/milter.ts'
import { startSink } from '../../support/postfix.ts'
import { writeNodes } from '../../support/testnet.ts'

/** SPF lets out.test send from the first address alone. */
export const [GENUINE, FORGER] = ['192.0.2.7', '192.0.2.66']
export const GUEST = 'guest@out.test'

let count = 0

export function note({
  from = GUEST,
  to = ['user@b.test'],
  named = to,
  id = ++count,
  more = [],
  ...rest
} = {}) {
  const fields = [['From', from], ['To', named.join(', ')], ['Message-ID', `<${id}@x.test>`], ...more]
  return { from, to, fields, ...rest }
}

export function textOf({ fields, body = 'Hello.\r\n' }) {
  return `${fields.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n${body}`
}

/** One ISP, with a milter to talk to and a sink for what its spool hands back. */
export async function attend(isp, settings, dns, time) {
  const sink = await startSink()
  isp.configure({ spool: { deliver_to: `127.0.0.1:${sink.port}` } })
  await isp
    .configure({ directory: { dns: true, dns_servers: [dns.address] } })
    .configure(settings)
    .start()
  const pass = async (message, client = GENUINE) =>
    (await MailServer.visit(isp.listeners.milter, client)).pass(message)
  const copies = async () => (await isp.call('/v1/spool')).copies
  return Object.assign(isp, {
    sink,
    pass,
    copies,
    send: (options) => pass(note({ login: 'user', from: isp.user, ...options })),
    say: (verdict, message, query = `to=${isp.user}`) =>
      isp.call(`/v1/mail/${verdict}?${query}`, { body: textOf(message) }),
    trust: (sender, standing = 'listed', recipient = isp.user) =>
      isp.call('/v1/trust', { json: { recipient, sender, standing } }),
    /** What has been handed back, once all that is ready has gone. */
    async handedBack() {
      const isBusy = async () => {
        for await (const { due, work } of isp.node.spool.list())
          if (due <= time.now || work !== 'none') return true
        return false
      }
      await expect.poll(isBusy).toBe(false)
      return sink.received
    },
    async after(seconds) {
      time.now += seconds
      await isp.call('/v1/spool/retry', { method: 'POST' })
    },
    /** Pays as the holder of a link does. */
    async pay(address = GUEST) {
      const { link } = await isp.call('/v1/links', { json: { address } })
      const order = await (await fetch(`${link}/v1/order?for=${address}`)).json()
      const body = JSON.stringify({ stamps: [await mint(order)] })
      const headers = { 'content-type': 'application/json' }
      return (await (await fetch(`${link}/v1/stamps`, { method: 'POST', headers, body })).json()).results[0]
    },
  })
}

/** Starts a node for each key of `settings`, such as `b` for b.test. Their clock stands until it is moved. */
export async function startIsps(settings, options) {
  const time = { now: Math.floor(Date.now() / 1000) }
  const dns = await startDns([txt('out.test', `v=spf1 ip4:${GENUINE} -all`)])
  const names = Object.keys(settings)
  const domains = names.map((name) => `${name}.test`)
  const nodes = await writeNodes(domains, { clock: () => time.now, ...options })
  await Promise.all(nodes.map((isp, index) => attend(isp, settings[names[index]], dns, time)))
  return { ...Object.fromEntries(names.map((name, index) => [name, nodes[index]])), dns, time }
}

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 })

export async function signed(dns, message, signingDomain, options = {}) {
  const key = publicKey.export({ format: 'der', type: 'spki' }).toString('base64')
  const name = `s._domainkey.${signingDomain}`
  if (!dns.records.some((record) => record.name === name))
    dns.records.push(txt(name, `v=DKIM1; k=rsa; p=${key}`))
  const pem = privateKey.export({ format: 'pem', type: 'pkcs1' })
  const { signatures } = await dkimSign(textOf(message), {
    // Left to itself, mailauth reads the clock twice, and its signature fails if a second ends in between.
    signTime: new Date(),
    ...options,
    signatureData: [{ signingDomain, selector: 's', privateKey: pem, ...options }],
  })
  const value = signatures
    .replace(/^DKIM-Signature: /, '')
    .replaceAll('\r', '')
    .trimEnd()
  return { ...message, fields: [['DKIM-Signature', value], ...message.fields] }
}

/** Such as `pass trusted` or `fail altered`, for each result in a message that has passed a milter. */
export function gistOf({ results, text = results.join() }) {
  const found = text.matchAll(/x-poebond=(\w+)(?: (?:reason|policy\.postage)=([\w-]+))?/g)
  return [...found].map(([, result, why]) => [result, why].filter(Boolean).join(' ')).join(', ')
}
