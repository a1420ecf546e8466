import { systemClock } from '../../timing/clock.ts'
import { command, EXIT, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { report } from '../output.ts'

const move = command({
  usage: 'move',
  summary: "Move a stopped node's store into the database that store.url names",
  flags: { dir, json },
  examples: [['store move --dir /var/lib/poebond', 'Every record goes, and no bond has to wait']],
  async run({ dir, json }) {
    const [{ Folder }, { moveStore }] = await Promise.all([
      import('../../node/folder.ts'),
      import('../../node/care/move.ts'),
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

export default group('store', 'Share one store in PostgreSQL among several hosts', [move])
