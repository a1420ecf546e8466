import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import type { BackupContents } from '../../node/operations/backup/read.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { EXIT, report } from '../output.ts'

const file = { type: 'string', demandOption: true, describe: 'The backup file' } as const

function summaryOf(
  path: string,
  { domain, key, takenAt, storeFormat, records, tables, files }: BackupContents,
) {
  const held = { records, tables: Object.fromEntries(tables), files: [...files.keys()] }
  return { file: path, valid: true, domain, key, takenAt: isoTime(takenAt), storeFormat, ...held }
}

function inWords({ domain, takenAt, records, files }: ReturnType<typeof summaryOf>): string {
  return `${domain} at ${takenAt}, with ${records.toLocaleString('en')} records and ${files.join(', ')}`
}

const take = command({
  usage: '$0 <file>',
  summary: "Back up a running node's store, keys and config",
  positionals: { file },
  flags: { dir, json },
  examples: [['backup /srv/poebond.backup --dir /var/lib/poebond', 'Mail goes on meanwhile']],
  async run({ file, dir, json }) {
    const [api, { Folder }, { writeBackup }] = await Promise.all([
      adminApi(dir),
      import('../../node/folder.ts'),
      import('../../node/operations/backup/write.ts'),
    ])
    const summary = summaryOf(
      file,
      await writeBackup(file, new Folder(dir), () => api.download('v1/snapshot')),
    )
    report(
      json,
      summary,
      () => `Wrote ${file}: ${inWords(summary)}.\nIt holds the ISP's private key. Keep it secret.`,
    )
    return EXIT.ok
  },
})

const check = command({
  usage: 'check <file>',
  summary: 'Read a backup through, and say whether it could be restored',
  positionals: { file },
  flags: { json },
  examples: [['backup check /srv/poebond.backup', 'It needs no node']],
  async run({ file, json }) {
    const { checkBackup } = await import('../../node/operations/backup/read.ts')
    const contents = await checkBackup(file)
    if (contents instanceof Refusal) {
      report(
        json,
        { file, valid: false, ...contents },
        () => `${file} cannot be restored: ${contents.detail}.`,
      )
      return EXIT.no
    }
    report(json, summaryOf(file, contents), (summary) => `${file} is sound: ${inWords(summary)}.`)
    return EXIT.ok
  },
})

export default group('backup', 'Back up a running node to a file, or check a backup', [take, check])
