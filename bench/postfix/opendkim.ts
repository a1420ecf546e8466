import { spawn } from 'node:child_process'
import { generateKeyPairSync } from 'node:crypto'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { dkimSign } from 'mailauth/lib/dkim/sign.js'
import { type Defer, killLater } from '../process.ts'

const keys = generateKeyPairSync('rsa', { modulusLength: 2048 })
const privateKey = keys.privateKey.export({ format: 'pem', type: 'pkcs1' })

/** OpenDKIM at its best: on a Unix socket, with its key in a file and not in DNS. */
export async function startOpenDkim(
  folder: string,
  mode: 'sign' | 'verify',
  defer: Defer,
): Promise<{ chain: string; milter: { pid: number } }> {
  const path = (name: string): string => join(folder, `opendkim-${mode}.${name}`)
  const published = keys.publicKey.export({ format: 'der', type: 'spki' }).toString('base64')
  writeFileSync(
    path('key'),
    mode === 'sign' ? privateKey : `s._domainkey.a.test v=DKIM1;k=rsa;p=${published}\n`,
  )
  const settings =
    mode === 'sign'
      ? [
          'Mode s',
          'Domain a.test',
          'Selector s',
          `KeyFile ${path('key')}`,
          'Canonicalization relaxed/relaxed',
        ]
      : ['Mode v', `TestDNSData file:${path('key')}`]
  const common = [`Socket local:${path('socket')}`, 'UMask 0', 'RequireSafeKeys no']
  writeFileSync(path('conf'), [...common, ...settings, ''].join('\n'))
  const env = { PATH: `${process.env.PATH}:/usr/sbin` }
  const child = spawn('opendkim', ['-f', '-x', path('conf')], { env, stdio: 'inherit' })
  const ended = killLater(defer, child)
  while (!existsSync(path('socket'))) {
    if (await Promise.race([ended, sleep(50)])) throw new Error('OpenDKIM did not start')
  }
  return { chain: `unix:${path('socket')}`, milter: { pid: child.pid as number } }
}

export async function dkimSigned(message: string): Promise<string> {
  const signer = { signingDomain: 'a.test', selector: 's', privateKey }
  // Left to itself, mailauth reads the clock twice, and its signature fails if a second ends in between.
  const { signatures } = await dkimSign(message, { ...signer, signTime: new Date(), signatureData: [signer] })
  return signatures + message
}
