import { systemClock } from '../../base/time.ts'
import type { HostReport } from '../../node/operations/hosts.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, report } from '../output.ts'

const move = command({
  usage: 'move',
  summary: "Move a stopped node's store into the database that store.url names",
  flags: { dir, json },
  examples: [['store move --dir /var/lib/poebond', 'Every record goes, and no bond has to wait']],
  async run({ dir, json }) {
    const { Folder } = await import('../../node/folder.ts')
    const { moveStore } = await import('../../node/operations/move.ts')
    return report(json, await moveStore(new Folder(dir), systemClock()), ({ records, database, setAside }) =>
      [
        `Moved ${records.toLocaleString('en')} records to ${database}, and read them back. Start the node.`,
        `The old store is now ${setAside}. Never start a node on it: delete it once all is well.`,
      ].join('\n'),
    )
  },
})

function row({ name, running, seen, keys }: HostReport): string[] {
  const held = keys.map(({ key, role }) => `${role} ${key.slice(0, 16)}`).join(', ')
  return [name, running ? 'running' : `last seen ${seen}`, held]
}

const hosts = command({
  usage: 'hosts',
  summary: "List the hosts that have used a running node's store lately",
  flags: { dir, json },
  examples: [['store hosts --dir /var/lib/poebond', 'With the keys that each holds']],
  async run({ dir, json }) {
    return report(json, await adminApi(dir).demand('GET /v1/hosts'), ({ hosts }) => columns(hosts.map(row)))
  },
})

export default group('store', 'Share one store in PostgreSQL among several hosts', [move, hosts])
