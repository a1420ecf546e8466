import { Refusal } from '../../base/refusal.ts'
import { isoTime, systemClock } from '../../base/time.ts'
import { command } from '../command.ts'
import { dir, json } from '../flags.ts'
import { EXIT, note, report } from '../output.ts'

export default command({
  usage: 'restore <file>',
  summary: "Restore a backup into a stopped node's folder, or a new one",
  positionals: { file: { type: 'string', demandOption: true, describe: 'The backup file' } },
  flags: { dir, json },
  examples: [['restore /srv/poebond.backup --dir /var/lib/poebond', 'Bonds then wait for two business days']],
  async run({ file, dir, json }) {
    const [{ Folder }, { checkBackup }, { restore }] = await Promise.all([
      import('../../node/folder.ts'),
      import('../../node/operations/backup/read.ts'),
      import('../../node/operations/backup/restore.ts'),
    ])
    const contents = await checkBackup(file)
    if (contents instanceof Refusal) {
      note(`${file} cannot be restored: ${contents.detail}. Nothing was changed.`)
      return EXIT.no
    }
    const { domain, key, records } = contents
    const {
      resumesAt: until,
      setAside = null,
      kept,
    } = await restore(file, contents, new Folder(dir), systemClock())
    const [takenAt, resumesAt] = [isoTime(contents.takenAt), until === undefined ? null : isoTime(until)]
    report(json, { domain, key, takenAt, records, resumesAt, setAside, kept }, () =>
      [
        `Restored ${domain} as it was at ${takenAt}.`,
        resumesAt
          ? `Any bond may have been pledged since, so mail leaves unbonded until ${resumesAt}.`
          : 'The backup holds an alarm, so mail leaves unbonded until after "poebond wallet resume".',
        ...(contents.tables.has('ticket-counts')
          ? ['Any ticket may have been spent since, so all that it has issued are void. Balances stay.']
          : []),
        'Make sure that the node it was taken from is stopped for good, then start this one.',
        ...(kept.length > 0
          ? [`Kept the folder's own ${kept.join(', ')}, where the backup has another.`]
          : []),
        ...(setAside ? [`The store that was here is now ${setAside}. Delete it once all is well.`] : []),
      ].join('\n'),
    )
    return EXIT.ok
  },
})
