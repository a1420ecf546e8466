import { createHmac } from 'node:crypto'
import { hostname } from 'node:os'
import { formatEndpoint } from '../config/endpoint.ts'
import { assertBelongs, HEARTBEAT, listHosts, noteHost } from '../operations/hosts.ts'
import { rolesOf } from '../operations/keys.ts'
import type { Runtime } from '../runtime.ts'
import { pointToDatabase } from '../store/location.ts'

function nameOf({ config }: Runtime): string {
  return `${hostname()} ${formatEndpoint(config.gossip.listen)}`
}

/** Takes this node's place among the hosts of its store, or refuses to. */
export async function joinHosts(runtime: Runtime): Promise<void> {
  const { folder, config, context, http, every } = runtime
  const host = { name: nameOf(runtime), domain: config.domain, keys: rolesOf(await folder.keys()) }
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
export async function gossipSeed(runtime: Runtime): Promise<Uint8Array> {
  const seed = await runtime.folder.hostSeed()
  return runtime.config.store.url ? createHmac('sha256', seed).update(nameOf(runtime)).digest() : seed
}
