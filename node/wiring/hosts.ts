import { createHmac } from 'node:crypto'
import { hostname } from 'node:os'
import { assertBelongs, HEARTBEAT, listHosts, noteHost } from '../care/hosts.ts'
import { rolesOf } from '../care/keys.ts'
import { formatEndpoint } from '../config/endpoint.ts'
import { pointToDatabase } from '../store/location.ts'
import type { Site } from './site.ts'

function nameOf({ config }: Site): string {
  return `${hostname()} ${formatEndpoint(config.gossip.listen)}`
}

/** Takes this node's place among the hosts of its store, or refuses to. */
export async function joinHosts(site: Site): Promise<void> {
  const { folder, config, context, http, every } = site
  const host = { name: nameOf(site), domain: config.domain, keys: rolesOf(await folder.keys()) }
  if (config.store.url) {
    await assertBelongs(context, host)
    await noteHost(context, host)
    await pointToDatabase(folder.storePath)
  }
  every(HEARTBEAT, 'noting this host', () => noteHost(context, host))
  http.admin.get('/v1/hosts', { schema: { summary: "The hosts that use this node's store" } }, async () => ({
    hosts: await listHosts(context.store, context.clock()),
  }))
}

/** A second host is made by copying a folder, and peers would take two hosts with one identity for one. */
export async function gossipSeed(site: Site): Promise<Uint8Array> {
  const seed = await site.folder.hostSeed()
  return site.config.store.url ? createHmac('sha256', seed).update(nameOf(site)).digest() : seed
}
