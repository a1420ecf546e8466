import { hash } from 'node:crypto'
import { readdir, readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { dirname, extname, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import type { FastifyReply } from 'fastify'

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
}

/** No inline code, and nothing from elsewhere. The minter needs WebAssembly, and a CAPTCHA is a `data:` picture. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self' 'wasm-unsafe-eval'",
  "style-src 'self'",
  "font-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ')

/** For all that a browser shows or runs. A page's address can be a secret, so no other site is told it. */
export const BROWSER_HEADERS = {
  'content-security-policy': POLICY,
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-robots-tag': 'noindex',
}

interface Asset {
  readonly type: string
  readonly tag: string
  readonly plain: Buffer
  readonly gzipped: Buffer
}

/** The files that `web/bundle.ts` made for one listener. They are read when the first is asked for. */
export class Assets {
  readonly #bundle: string
  #files: Map<string, Asset> | undefined

  constructor(bundle: 'console' | 'public') {
    this.#bundle = bundle
  }

  async send(reply: FastifyReply, name: string): Promise<FastifyReply> {
    this.#files ??= await load(this.#bundle)
    const asset = this.#files.get(name)
    if (!asset) {
      reply.callNotFound()
      return reply
    }
    const { 'if-none-match': held = '', 'accept-encoding': encodings = '' } = reply.request.headers
    reply.headers({
      ...BROWSER_HEADERS,
      etag: asset.tag,
      'cache-control': 'no-cache',
      vary: 'accept-encoding',
    })
    if (held.includes(asset.tag)) return reply.code(304).send()
    reply.type(asset.type)
    if (!/\bgzip\b/.test(encodings)) return reply.send(asset.plain)
    return reply.header('content-encoding', 'gzip').send(asset.gzipped)
  }
}

async function load(bundle: string): Promise<Map<string, Asset>> {
  const folder = dirname(createRequire(import.meta.url).resolve(`#assets/${bundle}/icon.svg`))
  const files = new Map<string, Asset>()
  for (const name of await readdir(folder)) {
    const plain = await readFile(join(folder, name))
    const type = TYPES[extname(name)] ?? 'application/octet-stream'
    files.set(name, {
      type,
      tag: `W/"${hash('sha256', plain, 'base64url')}"`,
      plain,
      gzipped: gzipSync(plain),
    })
  }
  return files
}
