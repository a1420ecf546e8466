import { hash } from 'node:crypto'
import { readdir, readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { dirname, extname, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import helmet from '@fastify/helmet'
import type { Server } from './server.ts'

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
}

const [SELF, NONE] = ["'self'", "'none'"]

/** Sets the security headers on everything that this part of a server gives to a browser. */
export function protectPages(scope: Server): void {
  scope.register(helmet, {
    // No inline code, and nothing from elsewhere. The minter needs WebAssembly, and a CAPTCHA is a `data:` picture.
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: NONE,
        scriptSrc: [SELF, "'wasm-unsafe-eval'"],
        styleSrc: SELF,
        fontSrc: SELF,
        imgSrc: [SELF, 'data:'],
        connectSrc: SELF,
        formAction: SELF,
        baseUri: NONE,
        frameAncestors: NONE,
      },
    },
    // A page's address can be a secret, so no other site is told it.
    referrerPolicy: { policy: 'same-origin' },
    // That choice is for the web server in front, which holds the certificate.
    strictTransportSecurity: false,
  })
  scope.addHook('onRequest', async (_, reply) => void reply.header('x-robots-tag', 'noindex'))
}

interface Asset {
  readonly type: string
  readonly tag: string
  readonly plain: Buffer
  readonly gzipped: Buffer
}

/**
 * Serves the files that `web/bundle.ts` made for one listener. They need no token. They are read once, when
 * the first is asked for, so a name from a stranger never reaches the disk.
 */
export function serveAssets(server: Server, prefix: string, bundle: 'console' | 'public'): void {
  let files: Map<string, Asset> | undefined
  server.register(async (scope: Server) => {
    protectPages(scope)
    const options = { config: { open: true }, schema: { hide: true } }
    scope.get<{ Params: { file: string } }>(
      `${prefix}/:file`,
      options,
      async ({ params, headers }, reply) => {
        files ??= await load(bundle)
        const asset = files.get(params.file || 'index.html')
        if (!asset) return reply.callNotFound()
        reply.headers({ etag: asset.tag, 'cache-control': 'no-cache', vary: 'accept-encoding' })
        if (headers['if-none-match']?.includes(asset.tag)) return reply.code(304).send()
        reply.type(asset.type)
        if (!/\bgzip\b/.test(headers['accept-encoding'] ?? '')) return reply.send(asset.plain)
        return reply.header('content-encoding', 'gzip').send(asset.gzipped)
      },
    )
  })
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
