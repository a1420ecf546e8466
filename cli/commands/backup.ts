import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import type { BackupContents } from '../../node/operations/backup/file.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { EXIT, report } from '../output.ts'

const file = { type: 'string', demandOption: true, describe: 'The backup file' } as const

function summaryOf(path: string, contents: BackupContents) {
  const { domain, key, takenAt, storeFormat, records, tables, files } = contents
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
    const { Folder } = await import('../../node/folder.ts')
    const { writeBackup } = await import('../../node/operations/backup/file.ts')
    const contents = await writeBackup(file, new Folder(dir), () =>
      adminApi(dir).download('GET /v1/snapshot'),
    )
    const warning = "It holds the ISP's private key. Keep it secret."
    return report(
      json,
      summaryOf(file, contents),
      (summary) => `Wrote ${file}: ${inWords(summary)}.\n${warning}`,
    )
  },
})

const check = command({
  usage: 'check <file>',
  summary: 'Read a backup through, and say whether it could be restored',
  positionals: { file },
  flags: { json },
  examples: [['backup check /srv/poebond.backup', 'It needs no node']],
  async run({ file, json }) {
    const { checkBackup } = await import('../../node/operations/backup/file.ts')
    const contents = await checkBackup(file)
    if (contents instanceof Refusal) {
      const verdict = { file, valid: false, ...contents }
      report(json, verdict, ({ detail }) => `${file} cannot be restored: ${detail}.`)
      return EXIT.no
    }
    return report(json, summaryOf(file, contents), (summary) => `${file} is sound: ${inWords(summary)}.`)
  },
})

export default group('backup', 'Back up a running node to a file, or check a backup', [take, check])
