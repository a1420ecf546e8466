import { join } from 'node:path'
import { expect, test } from 'vitest'
import { execute, ROOT } from '../support/cli.ts'
import { needPrograms, needRoot } from '../support/needs.ts'

test('a host that listens on "::" is reached over both IPv4 and IPv6', async (context) => {
  needRoot(context)
  needPrograms(context, 'unshare', 'ip')
  const script = `
    import { once } from 'node:events'
    import { connect } from 'node:net'
    import { createHost } from '${join(ROOT, 'dist/gossip/host.js')}'
    const options = { seed: new Uint8Array(32), listen: '/ip6/::/tcp/8463', maxConnections: 9 }
    await (await createHost(options, [], () => 0)).start()
    for (const address of ['127.0.0.1', '::1']) await once(connect(8463, address), 'connect')
    process.exit(0)`
  // In a network of its own, every address is loopback.
  const shell = 'ip link set lo up && exec "$0" --input-type=module -e "$1"'
  const { code, stderr } = await execute('unshare', ['-n', 'sh', '-c', shell, process.execPath, script])
  expect(code, stderr).toBe(0)
})
