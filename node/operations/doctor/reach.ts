import { z } from 'zod'
import type { Key } from '../../../bonds/keys.ts'
import type { Gossip } from '../../../gossip/gossip.ts'
import { domainName } from '../../config/values.ts'
import type { Server } from '../../http/server.ts'
import type { Contacts } from '../../network/contacts.ts'

const PATIENCE_SECONDS = 30

/** What came of dialling a domain's ISP. `peer` is null if no host of its keys returned our greeting. */
export interface Reached {
  readonly peer: { key: Key; isMember: boolean; isBarred: boolean } | null
}

export function addReachRoute(
  server: Server,
  { gossip, contacts }: { gossip: Pick<Gossip, 'reach'>; contacts: Pick<Contacts, 'keysOf'> },
): void {
  const schema = { summary: "Dial a domain's ISP, and greet it", body: z.object({ domain: domainName }) }
  server.post('/v1/peers/reach', { schema }, async ({ body: { domain } }): Promise<Reached> => {
    const signal = AbortSignal.timeout(PATIENCE_SECONDS * 1000)
    for (const key of await contacts.keysOf(domain)) {
      const peer = await gossip.reach(key, domain, signal)
      if (peer)
        return { peer: { key: peer.key, isMember: peer.stamp !== undefined, isBarred: peer.convicted } }
    }
    return { peer: null }
  })
}
