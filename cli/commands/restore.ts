import { Refusal } from '../../base/refusal.ts'
import { isoTime, systemClock } from '../../base/time.ts'
import { command } from '../command.ts'
import { dir, json } from '../flags.ts'
import { refuse, report } from '../output.ts'

export default command({
  usage: 'restore <file>',
  summary: "Restore a backup into a stopped node's folder, or a new one",
  positionals: { file: { type: 'string', demandOption: true, describe: 'The backup file' } },
  flags: { dir, json },
  examples: [['restore /srv/poebond.backup --dir /var/lib/poebond', 'Bonds then wait for two business days']],
  async run({ file, dir, json }) {
    const { Folder } = await import('../../node/folder.ts')
    const { checkBackup } = await import('../../node/operations/backup/file.ts')
    const { restore } = await import('../../node/operations/backup/restore.ts')
    const contents = await checkBackup(file)
    if (contents instanceof Refusal) {
      const detail = `${file} cannot be restored: ${contents.detail}. Nothing was changed`
      // A damaged file is a clean "no", and not a mistake in the command.
      return refuse(json, new Refusal(contents.reason, detail), [])
    }
    const restored = await restore(file, contents, new Folder(dir), systemClock())
    const { domain, key, records } = contents
    const { setAside = null, kept } = restored
    const takenAt = isoTime(contents.takenAt)
    const resumesAt = restored.resumesAt === undefined ? null : isoTime(restored.resumesAt)
    return report(json, { domain, key, takenAt, records, resumesAt, setAside, kept }, () =>
      [
        `Restored ${domain} as it was at ${takenAt}.`,
        resumesAt
          ? `Any bond may have been pledged since, so no mail is bonded until ${resumesAt}.`
          : 'The backup holds an alarm, so no mail is bonded until after "poebond wallet resume".',
        'The pool is given up, and minted again. Meanwhile, mail for an ISP that refuses unpaid mail can wait only if spool.deliver_to is set.',
        contents.tables.has('ticket-counts') &&
          'Any ticket may have been spent since, so all that it has issued are void. Balances stay.',
        'Make sure that the node it was taken from is stopped for good, then start this one.',
        kept.length > 0 && `Kept the folder's own ${kept.join(', ')}, where the backup has another.`,
        setAside && `The store that was here is now ${setAside}. Delete it once all is well.`,
      ]
        .filter(Boolean)
        .join('\n'),
    )
  },
})
