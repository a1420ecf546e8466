import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { formatEndpoint } from '../../config/endpoint.ts'
import type { Folder } from '../../folder.ts'
import type { DovecotSite } from './dovecot-config.ts'
import { block, set } from './dovecot-include.ts'

/** How the node reaches doveadm's HTTP API, by which it recalls mail. */
export interface DovecotRecall {
  /** For `recall.dovecot_url`. */
  readonly url: string
  /** The node's `recall.dovecot_key_file`, which must hold `key`. */
  readonly keyFile: string
  readonly key: string
  /** What Dovecot lacks. The lines hold the key, so only root may read them. */
  readonly lines: readonly string[]
}

/** Dovecot has only one key, and 2.3 only one HTTP listener. Other programs may use the site's own, so those are kept. */
export async function planRecall(
  { settings, version }: DovecotSite,
  folder: Folder,
  port: number,
): Promise<DovecotRecall> {
  const keyFile = resolve(folder.path, (await folder.config()).recall.dovecot_key_file)
  const theirKey = settings.get('doveadm_api_key')
  const ourKey = existsSync(keyFile) ? await folder.named('recall.dovecot_key_file', keyFile) : ''
  const key = theirKey || ourKey || randomBytes(32).toString('hex')

  const theirs = settings
    .blocks('service')
    .filter(({ name }) => name === 'doveadm')
    .flatMap((service) => service.blocks('inet_listener'))
    .find((one) => (one.get('type') || one.name) === 'http' && Number(one.get('port')) > 0)
  const lists = [theirs?.words('address'), theirs?.words('listen'), theirs && settings.words('listen')]
  const [address = '*'] = lists.find((list) => list?.length) ?? []
  const host = { '*': '127.0.0.1', '::': '::1', '[::]': '::1' }[address] ?? address.replace(/[[\]]/g, '')
  const endpoint = formatEndpoint({ host, port: Number(theirs?.get('port') ?? port) })

  const listener =
    version === '2.3'
      ? block('inet_listener http', [`address = ${host}`, `port = ${port}`, 'ssl = no'])
      : block('inet_listener poebond', ['type = http', `listen = ${host}`, `port = ${port}`])
  const lines = [
    ...(theirKey ? [] : [set('doveadm_api_key', key)]),
    ...block('service doveadm', theirs ? [] : listener),
  ]
  const url = `${theirs?.get('ssl') === 'yes' ? 'https' : 'http'}://${endpoint}/doveadm/v1`
  return { url, keyFile, key, lines }
}
