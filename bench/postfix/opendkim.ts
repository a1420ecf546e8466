import { spawn } from 'node:child_process'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { newDkimKey } from '../dkim.ts'
import { type Defer, killLater } from '../process.ts'

const key = newDkimKey(2048)

/** OpenDKIM at its best: on a Unix socket, with its key in a file and not in DNS. */
export async function startOpenDkim(
  folder: string,
  mode: 'sign' | 'verify',
  defer: Defer,
): Promise<{ chain: string; milter: { pid: number } }> {
  const path = (name: string): string => join(folder, `opendkim-${mode}.${name}`)
  writeFileSync(
    path('key'),
    mode === 'sign' ? key.privateKey : `s._domainkey.a.test v=DKIM1;k=rsa;p=${key.published}\n`,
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
  return (await key.sign(message, 'a.test')) + message
}
