import { statSync } from 'node:fs'
import { codeOf, Fault, messageOf } from '../../../base/fault.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import { partyFrom } from '../../../node/mail/trust/typed-party.ts'
import { adminApi } from '../../api.ts'
import { command } from '../../command.ts'
import { dir, json, textFlag } from '../../flags.ts'
import { columns, EXIT, note, report } from '../../output.ts'
import { withProgress } from '../../progress.ts'
import type { Importer } from './importer.ts'
import type { Found } from './reader.ts'

export const importCommand = command({
  usage: 'import [path..]',
  summary: 'Learn whom users already write to, from Sent folders, Postfix logs, vCard or CSV',
  positionals: {
    path: {
      type: 'string',
      array: true,
      describe: 'Files, Maildirs or a whole mail store. With none, standard input is read',
    },
  },
  flags: {
    for: textFlag(
      'for',
      "Whose mail or address book it is. Of a log or a CSV of pairs, only this user's or domain's are taken",
    ),
    format: { choices: ['mail', 'log', 'vcard', 'csv'], describe: 'By default, told from each file' },
    dovecot: textFlag(
      'dovecot',
      "Dovecot's configuration, so that doveadm reads compressed, encrypted and dbox mailboxes",
    ),
    'dry-run': { type: 'boolean', describe: 'Count what would be added, and change nothing' },
    dir,
    json,
  },
  examples: [
    ['trust import /var/vmail --dry-run --dir /var/lib/poebond', 'Every Sent folder in the mail store'],
    ['trust import /var/log/mail.log* --dir /var/lib/poebond', 'Logs, gzipped or not'],
    ['trust import contacts.vcf --for bob@b.test --dir net/b.test', "Bob's address book"],
  ],
  async run({ path: given = [], for: named, format, dovecot, dryRun = false, dir, json }) {
    const [{ Folder }, { servedDomains }, { Senders }, { Exports }, { Importer }] = await Promise.all([
      import('../../../node/folder.ts'),
      import('../../../node/config/node.ts'),
      import('../../../node/config/senders.ts'),
      import('./exports.ts'),
      import('./importer.ts'),
    ])
    if (given.length === 0 && process.stdin.isTTY)
      throw new Fault('usage', 'Name the files or folders to import.')
    const paths = given.length > 0 ? given.map(String) : ['-']
    const total = paths.reduce((sum, path) => sum + sizeOf(path), 0)
    const config = await new Folder(dir).wholeConfig()
    const senders = new Senders(servedDomains(config), config.milter.logins ?? new Map())
    const party = named === undefined ? undefined : partyFrom('sender', named)
    const refusal = typeof party === 'string' ? senders.checkServed(party) : party
    if (refusal) throw new Fault('usage', `--for: ${refusal.detail}`)

    const owner = typeof party === 'string' ? mailboxOf(party) : undefined
    const exports = new Exports({ senders, owner }, { format, dovecot })
    const importer = new Importer(adminApi(dir), dryRun)
    const { result } = importer
    const failures: string[] = []
    const text = total > 0 ? 'Importing {bar} {percentage}%, {pairs} pairs' : 'Importing: {pairs} pairs'
    await withProgress(text, async (progress) => {
      progress(0, { pairs: 0 })
      for (const path of paths) {
        for await (const found of orFailure(exports.read(path), path, failures)) {
          await importer.take(found)
          progress(Math.min(1, exports.bytesRead / total || 0), { pairs: result.read })
        }
      }
      for (const found of exports.end()) await importer.take(found)
      await importer.finish()
    })
    const passedOver = Object.entries(result.passedOver)
    for (const [why, count] of passedOver) note(`Passed over ${count.toLocaleString('en')}: ${why}.`)
    if (result.read + result.skipped + passedOver.length + failures.length === 0)
      note('Nothing that was read shows a sent message or an address. A log needs lines with status=sent.')
    for (const failure of failures) note(`poebond: ${failure}`)
    if (failures.length < paths.length || result.read > 0) report(json, result, inWords)
    return failures.length > 0 ? EXIT.fault : result.read > 0 ? EXIT.ok : EXIT.no
  },
})

/** Not a number for a folder or a pipe. A path that is wrong stops the import before it begins. */
function sizeOf(path: string): number {
  try {
    const found = path === '-' ? undefined : statSync(path)
    return found?.isFile() ? found.size : Number.NaN
  } catch (error) {
    const why = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error)
    throw new Fault('usage', `cannot read ${path}: ${why}`)
  }
}

/** A file that cannot be read does not stop the others. */
async function* orFailure(
  found: AsyncIterable<Found>,
  path: string,
  failures: string[],
): AsyncGenerator<Found> {
  try {
    yield* found
  } catch (error) {
    failures.push(error instanceof Fault ? error.message : `cannot read all of ${path}: ${messageOf(error)}`)
  }
}

function inWords({ dryRun, read, added, known, blocked, repeated, skipped }: Importer['result']): string {
  if (read === 0) return `Found nobody whom one of our users writes to. Entries skipped: ${skipped}.`
  const counts = {
    [dryRun ? 'would be added' : 'added']: added,
    'already trusted': known,
    'left blocked': blocked,
    repeated,
    skipped,
  }
  return columns(Object.entries(counts).map(([name, count]) => [name, count.toLocaleString('en')]))
}
