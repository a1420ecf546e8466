import { createInterface } from 'node:readline'
import { Refusal } from '../../base/refusal.ts'
import { isoTime, systemClock } from '../../base/time.ts'
import { spanInWords } from '../../base/words.ts'
import type { BackupContents } from '../../node/operations/backup/file.ts'
import type { Cost } from '../../node/operations/backup/restore.ts'
import { command } from '../command.ts'
import { dir, json } from '../flags.ts'
import { EXIT, note, refuse, report } from '../output.ts'

const OLD_STORE: Record<Cost['oldStore'], string> = {
  whole: 'The store that is here has gone on from this backup.',
  damaged: 'The store that is here is damaged, so it may hold more than is counted below.',
  diverged: 'The store that is here is not known to have gone on from this backup. It may be an older copy.',
  separate: 'The store that is here was begun empty, so it knows nothing of the mail in the backup.',
  foreign: "The store that is here is another ISP's. It is set aside, and nothing is taken from it.",
  unreadable: 'The store that is here cannot be read.',
  missing: 'There is no store here to save anything from.',
}

function costInWords(contents: BackupContents, cost: Cost, age: number, isBackupOnly = false): string {
  const { oldStore, mail, choices, bondsLost, resumesAt } = cost
  const isWhole = oldStore === 'whole'
  const isRead = !['foreign', 'unreadable', 'missing'].includes(oldStore)
  const count = (number: number): string => number.toLocaleString('en')
  const keptAndLost = ({ saved, lost }: Cost['choices']): string =>
    isRead
      ? `${count(saved)} kept, ${count(lost)} lost${isWhole ? '' : ', and any others are lost too'}`
      : 'all lost'
  const repeated = isWhole ? 'will be handled a second time' : 'may be delivered a second time'
  return [
    `The backup of ${contents.domain} was taken at ${isoTime(contents.takenAt)}, ${spanInWords(Math.max(0, age))} ago.`,
    OLD_STORE[oldStore],
    `- Spooled copies that came after the backup: ${keptAndLost(mail)}.`,
    `- Spooled copies in the backup: ${count(mail.finished)} left out as delivered or dropped since, ${count(mail.repeated)} ${repeated}.`,
    `- Changes to trust, blocks and levels since: ${keptAndLost(choices)}.`,
    `- Bonds that users deposited since: ${isWhole ? count(bondsLost.users) : 'all'} lost until they are deposited again.`,
    `- Pool bonds: ${isWhole ? count(bondsLost.pool) : `the backup's ${count(bondsLost.pool)}, and any minted since, are`} given up.`,
    `- No mail is bonded until ${resumesAt === undefined ? 'after "poebond wallet resume"' : isoTime(resumesAt)}.`,
    contents.tables.has('ticket-counts') && '- All tickets that this node has issued become void.',
    `- All else goes back to the backup's time, such as ${isRead && !isBackupOnly ? '' : 'the history and '}balances.`,
    '- A user who was erased since comes back. Erase them again.',
    (!isWhole || isBackupOnly) && '- An account that was frozen since can send. Freeze it again.',
  ]
    .filter(Boolean)
    .join('\n')
}

/** Ctrl-C and Ctrl-D mean no. */
async function isConfirmed(): Promise<boolean> {
  const terminal = createInterface({
    input: process.stdin,
    output: process.stderr,
    prompt: 'Restore? [y/N] ',
  })
  terminal.prompt()
  const { value = '' } = await terminal[Symbol.asyncIterator]().next()
  terminal.close()
  return /^y(es)?$/i.test(value.trim())
}

export default command({
  usage: 'restore <file>',
  summary: "Restore a backup into a stopped node's folder, or a new one",
  positionals: { file: { type: 'string', demandOption: true, describe: 'The backup file' } },
  flags: {
    dir,
    json,
    'dry-run': { type: 'boolean', describe: 'Only say what it would cost' },
    'backup-only': {
      type: 'boolean',
      describe: 'Save no mail, trust or levels from the store that is replaced',
    },
    yes: { type: 'boolean', describe: 'Do not ask at a terminal' },
  },
  examples: [
    ['restore /srv/poebond.backup --dir /var/lib/poebond --dry-run', 'See what would be kept and lost'],
    ['restore /srv/poebond.backup --dir /var/lib/poebond', 'Bonds then wait for two business days'],
  ],
  async run({ file, dir, json, dryRun = false, backupOnly, yes }) {
    const { Folder } = await import('../../node/folder.ts')
    const { checkBackup } = await import('../../node/operations/backup/file.ts')
    const { restore } = await import('../../node/operations/backup/restore.ts')
    const contents = await checkBackup(file)
    if (contents instanceof Refusal) {
      const detail = `${file} cannot be restored: ${contents.detail}. Nothing was changed`
      // A damaged file is a clean "no", and not a mistake in the command.
      return refuse(json, new Refusal(contents.reason, detail), [])
    }
    const now = systemClock()
    const inWords = (cost: Cost): string => costInWords(contents, cost, now - contents.takenAt, backupOnly)
    const restored = await restore(file, contents, new Folder(dir), now, {
      isBackupOnly: backupOnly,
      async approve(cost) {
        if (dryRun) return false
        note(inWords(cost))
        return yes || json || !process.stdin.isTTY || !process.stderr.isTTY || isConfirmed()
      },
    })
    if (!restored.isDone && !dryRun) {
      note('Nothing was changed.')
      return EXIT.no
    }
    const { domain, key, records } = contents
    const { setAside = null, kept, oldStore, mail, choices, bondsLost } = restored
    const takenAt = isoTime(contents.takenAt)
    const resumesAt = restored.resumesAt === undefined ? null : isoTime(restored.resumesAt)
    const result = { domain, key, takenAt, records, resumesAt, setAside, kept }
    return report(json, { ...result, dryRun, oldStore, mail, choices, bondsLost }, () =>
      dryRun
        ? `${inWords(restored)}\nThis was a dry run. Nothing was changed.`
        : [
            `Restored ${domain} as it was at ${takenAt}.`,
            resumesAt
              ? `Any bond may have been pledged since, so no mail is bonded until ${resumesAt}.`
              : 'The backup holds an alarm, so no mail is bonded until after "poebond wallet resume".',
            'The pool is given up, and minted again. Meanwhile, mail for an ISP that refuses unpaid mail waits in the spool, if the spool is on.',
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
