import { systemClock } from '../../base/time.ts'
import type { HostReport } from '../../node/operations/hosts.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, EXIT, report } from '../output.ts'

const move = command({
  usage: 'move',
  summary: "Move a stopped node's store into the database that store.url names",
  flags: { dir, json },
  examples: [['store move --dir /var/lib/poebond', 'Every record goes, and no bond has to wait']],
  async run({ dir, json }) {
    const [{ Folder }, { moveStore }] = await Promise.all([
      import('../../node/folder.ts'),
      import('../../node/operations/move.ts'),
    ])
    report(json, await moveStore(new Folder(dir), systemClock()), ({ records, database, setAside }) =>
      [
        `Moved ${records.toLocaleString('en')} records to ${database}, and read them back. Start the node.`,
        `The old store is now ${setAside}. Never start a node on it: delete it once all is well.`,
      ].join('\n'),
    )
    return EXIT.ok
  },
})

const hosts = command({
  usage: 'hosts',
  summary: "List the hosts that have used a running node's store lately",
  flags: { dir, json },
  examples: [['store hosts --dir /var/lib/poebond', 'With the keys that each holds']],
  async run({ dir, json }) {
    const answer = await adminApi(dir).demand<{ hosts: HostReport[] }>('v1/hosts')
    report(json, answer, ({ hosts }) =>
      columns(
        hosts.map(({ name, running, seen, keys }) => [
          name,
          running ? 'running' : `last seen ${seen}`,
          keys.map(({ key, role }) => `${role} ${key.slice(0, 16)}`).join(', '),
        ]),
      ),
    )
    return EXIT.ok
  },
})

export default group('store', 'Share one store in PostgreSQL among several hosts', [move, hosts])
