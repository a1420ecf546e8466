import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { Exports } from '../../../cli/commands/trust/exports.ts'
import { Senders } from '../../../node/config/senders.ts'
import { scratchFolder } from '../../support/cli.ts'

export function folderOf(files) {
  const folder = scratchFolder()
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}

/** The pairs and the problems that one import finds for b.test. */
export async function read(paths, { owner, ...options } = {}) {
  const exports = new Exports({ senders: new Senders(['b.test'], new Map()), owner }, options)
  const found = []
  for (const path of [paths].flat()) for await (const one of exports.read(path)) found.push(one)
  return [...found, ...exports.end()]
    .filter((one) => !one.passedOver)
    .map((one) =>
      one.problem ? `${one.place.replace(/.*\//, '')} ${one.problem}` : `${one.user} ${one.correspondent}`,
    )
}
