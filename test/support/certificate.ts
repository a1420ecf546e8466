import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { scratchFolder } from './cli.ts'
import { needPrograms } from './needs.ts'

/** A key and a self-signed certificate for this name, in PEM form. */
export function selfSigned(context, name) {
  needPrograms(context, 'openssl')
  const cwd = scratchFolder()
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout key -out cert'
  const names = [
    '-subj',
    `/CN=${name}`,
    '-addext',
    `subjectAltName=${/^[\d.]+$/.test(name) ? 'IP' : 'DNS'}:${name}`,
  ]
  execFileSync('openssl', [...request.split(' '), ...names], { cwd, stdio: 'ignore' })
  const [key, cert] = ['key', 'cert'].map((file) => readFileSync(join(cwd, file), 'utf8'))
  return { key, cert }
}
