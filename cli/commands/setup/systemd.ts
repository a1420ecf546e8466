import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { Folder } from '../../../node/folder.ts'
import { socketFolders, systemdUnit } from '../init/systemd-unit.ts'

/** The unit for the node in this folder, and what no unit can mend. */
export async function setUpSystemd(
  path: string,
  group: string,
): Promise<{ unit: string; warnings: string[] }> {
  const dir = resolve(path)
  const config = await new Folder(dir).config()
  const isShut = (folder: string): boolean => {
    const found = statSync(folder, { throwIfNoEntry: false })
    return found !== undefined && found.uid !== statSync(dir).uid && (found.mode & 0o002) === 0
  }
  const advice = 'Put it in a new folder, such as /var/spool/postfix/poebond, which the unit then makes'
  const warnings = socketFolders(dir, config)
    .filter(isShut)
    .map((folder) => `the node cannot make a socket in ${folder}, which belongs to another user. ${advice}.`)
  return { unit: systemdUnit({ dir, config, group }), warnings }
}
