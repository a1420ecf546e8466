import { join } from 'node:path'
import type { Api } from '../cli/api.ts'
import { mint } from '../minting/mint.ts'
import { findFreePorts } from '../node/testnet/run.ts'
import { PORTS_PER_NODE, type TestnetNode, writeTestnet } from '../node/testnet/write.ts'
import { inSequence } from './measure.ts'
import { PrivatePostgres } from './private-postgres.ts'
import { type Defer, MAIN, serve } from './process.ts'

/** Runs the node in this folder, with its log in the file `log` there. `main` is the built command. */
export function runNode(defer: Defer, dir: string, main = MAIN): Promise<number> {
  return serve(defer, [main, 'run', '--dir', dir], join(dir, 'log'))
}

/** Writes the folders of a test network of a.test and b.test, on free ports. */
export async function writePair(path: string): Promise<[a: TestnetNode, b: TestnetNode]> {
  const basePort = await findFreePorts(2 * PORTS_PER_NODE)
  return (await writeTestnet(path, { domains: ['a.test', 'b.test'], basePort })) as [TestnetNode, TestnetNode]
}

/** Mints bonds for this address, or for the pool, and gives them to a running node. */
export async function depositStamps(api: Api, owner: string, count: number): Promise<void> {
  const order = await api.demand('GET /v1/order', { query: { for: owner } })
  await api.demand('POST /v1/stamps', { body: { stamps: await inSequence(count, () => mint(order)) } })
}

/** Puts friend.test on the allowlist of bob@b.test. */
export async function trustFriend(api: Api): Promise<void> {
  await api.demand('POST /v1/trust', {
    body: { recipient: 'bob@b.test', sender: '@friend.test', standing: 'listed' },
  })
}

export async function startPostgres(defer: Defer, port?: number): Promise<PrivatePostgres> {
  const server = await PrivatePostgres.create(port ?? (await findFreePorts(1)))
  defer(() => server.remove())
  return server
}
