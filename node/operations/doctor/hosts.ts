import type { Config } from '../../settings.ts'
import type { HostReport } from '../hosts.ts'
import { type Finding, ok, orWell, warn } from './finding.ts'

const keysOf = ({ keys }: HostReport): string => keys.map(({ key, role }) => `${role} ${key}`).join()

/** A node whose store is in its folder has no other hosts, and no finding. */
export function checkHosts({ store: { url } }: Config, hosts: readonly HostReport[]): Finding[] {
  if (!url) return []
  const troubles: Finding[] = []
  const { password, searchParams } = new URL(url)
  if (password || searchParams.has('password')) {
    const fix = 'Put it in postgres.token, with mode 600, and name that file in store.password_file.'
    troubles.push(warn('hosts', "store.url holds the database's password, and the config is no secret", fix))
  }
  const running = hosts.filter((host) => host.running)
  const [first] = running
  const odd = first && running.find((host) => keysOf(host) !== keysOf(first))
  if (odd) {
    const detail = `${first.name} and ${odd.name} have different keys, so one may refuse mail that has paid`
    troubles.push(warn('hosts', detail, 'Give every host the same ISP key files, and restart it.'))
  }
  return orWell(troubles, ok('hosts', `${running.length} running on one database, with the same keys`))
}
