import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import type { ARCData, DKIMResult, DNSResolver } from 'mailauth'
// mailauth's index needs Node 22, for parts that we do not use.
import { arc } from 'mailauth/lib/arc/index.js'
import { dkimVerify } from 'mailauth/lib/dkim/verify.js'
import { dmarc } from 'mailauth/lib/dmarc/index.js'
import { spf } from 'mailauth/lib/spf/index.js'
import PostalMime from 'postal-mime'
import { type Ask, serve } from '../../base/sandbox.ts'
import type { Seconds } from '../../base/time.ts'

// All that mailauth and the MIME parser do with a message. It runs in a sandbox: see parsers.ts.

export type Question = 'next-chunk' | { readonly name: string; readonly type: string }
/** The records, or the code of the resolver's error. */
export type DnsAnswer = { readonly records: string[] | string[][] } | { readonly code: string }

/** What mailauth found of one signature. */
export interface Verified {
  /** The same for every copy that bears it. */
  readonly id: string
  readonly domain: string
  /** As in RFC 8601 section 2.7.1. */
  readonly result: string
  /** The lower-case name of each field that it covers. */
  readonly covers: readonly string[]
}

type Found = DKIMResult & {
  id?: string
  algo?: string
  signingHeaders?: { keys?: string }
  status: { testing?: boolean }
}

function resolverOf(ask: Ask<Question>): DNSResolver {
  return async (name, type) => {
    const answer = (await ask({ name, type })) as DnsAnswer
    if ('records' in answer) return answer.records
    // A name that cannot be in DNS has no record. For a DKIM key, mailauth would take that for a failure of DNS.
    const code = answer.code === 'EBADNAME' ? 'ENOTFOUND' : answer.code
    throw Object.assign(new Error(answer.code), { code })
  }
}

async function* chunksOf(ask: Ask<Question>): AsyncGenerator<Buffer> {
  for (let chunk = await ask('next-chunk'); chunk; chunk = await ask('next-chunk'))
    yield Buffer.from(chunk as ArrayBuffer)
}

function verifySignatures(at: Seconds, ask: Ask<Question>, resolver: DNSResolver) {
  const options = { resolver, curTime: new Date(at * 1000), sender: 'postmaster@invalid' }
  return dkimVerify(Readable.from(chunksOf(ask), { highWaterMark: 1 }), options)
}

/** Nothing for a signature that proves nothing, whatever its result. */
function verified(found: Found | undefined, result = found?.status.result ?? ''): Verified | undefined {
  if (!found?.id || !found.signingDomain) return undefined
  // SHA-1 can be forged (RFC 8301 section 3.1), and a key in testing mode counts as none (RFC 6376 section 3.6.1).
  // One that leaves out the end of the body, by `l=`, lets anyone write in the signer's name.
  if (!/-sha256$/i.test(found.algo ?? '') || found.status.testing || found.status.underSized) return undefined
  const covers = (found.signingHeaders?.keys ?? '').toLowerCase().split(': ')
  return { id: found.id, domain: found.signingDomain, result, covers }
}

const TASKS = {
  async spf(identity: { ip: string; helo: string; sender: string }, ask: Ask<Question>): Promise<string> {
    return (await spf({ ...identity, resolver: resolverOf(ask), strict: true })).status.result
  },

  /** Which proofs must be by exactly this domain, or nothing if DNS cannot say. */
  async strictAlignment(domain: string, ask: Ask<Question>) {
    const found =
      (await dmarc({ headerFrom: `postmaster@${domain}`, resolver: resolverOf(ask) })) || undefined
    if (found?.status.result === 'temperror') return undefined
    return { spf: found?.alignment?.spf.strict === true, dkim: found?.alignment?.dkim.strict === true }
  },

  /** The message has one DKIM signature. */
  async dkim(at: Seconds, ask: Ask<Question>): Promise<Verified | undefined> {
    return verified((await verifySignatures(at, ask, resolverOf(ask))).results[0])
  },

  /** The last message signature, with the result of the whole chain (RFC 8617 section 5.2). */
  async arc(at: Seconds, ask: Ask<Question>): Promise<Verified | undefined> {
    // ARC calls every failure permanent, and ours must not refuse mail for good.
    let isUnsure = false
    const resolver: DNSResolver = (name, type) =>
      resolverOf(ask)(name, type).catch((error) => {
        isUnsure ||= !['ENOTFOUND', 'ENODATA'].includes(error.code)
        throw error
      })
    const chain = ((await verifySignatures(at, ask, resolver)) as { arc?: ARCData }).arc
    if (!chain) return undefined
    const { result } = (await arc(chain, { resolver })).status
    const found = (chain.lastEntry as { messageSignature?: Found } | undefined)?.messageSignature
    return verified(found, result !== 'pass' && isUnsure ? 'temperror' : result)
  },

  async mime(_: undefined, ask: Ask<Question>) {
    // Some reports end their lines with CR alone.
    const lines = (await buffer(chunksOf(ask))).toString('latin1').replace(/\r\n?/g, '\n')
    const email = await PostalMime.parse(Buffer.from(lines, 'latin1'), { forceRfc822Attachments: true })
    const { headers, from, subject, text, attachments } = email
    const parts = attachments.map(({ mimeType, content }) => ({ mimeType, content: content as ArrayBuffer }))
    const field = (name: string): string => headers.find(({ key }) => key === name)?.value ?? ''
    const [contentType, appleUnsubscribe] = [field('content-type'), field('x-apple-unsubscribe')]
    return { from, subject, text, attachments: parts, contentType, appleUnsubscribe }
  },
}

export type Tasks = typeof TASKS

serve(({ task, input }: { task: keyof Tasks; input: never }, ask: Ask<Question>) => TASKS[task](input, ask))
