import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { CONFIG, type Folder } from '../../folder.ts'
import { diskSpace } from '../health.ts'
import { type Finding, fail, ok, orWell, warn } from './finding.ts'

const MEGABYTE = 1e6
/** LevelDB needs about this much to compact one level, and the warning leaves time to act. */
const TOO_LITTLE = 100 * MEGABYTE
const LITTLE = 1000 * MEGABYTE

/** Whether the keys and tokens are secret from other users, and readable by the folder's own. */
export async function checkFiles(folder: Folder): Promise<Finding[]> {
  const troubles: Finding[] = []
  const owner = (await stat(folder.path)).uid
  for (const name of (await folder.files()).keys()) {
    if (name === CONFIG) continue
    const path = join(folder.path, name)
    const { mode, uid } = await stat(path)
    if (mode & 0o077) troubles.push(fail('files', `${name} is open to other users`, `chmod 600 ${path}`))
    if (owner !== 0 && uid !== owner)
      troubles.push(warn('files', `${name} does not belong to the folder's owner`, `chown ${owner} ${path}`))
  }
  return orWell(troubles, ok('files', 'the keys and tokens are private'))
}

export async function checkDisk(folder: Folder): Promise<Finding> {
  const { free } = await diskSpace(folder.path)
  const detail = `${Math.floor(free / MEGABYTE).toLocaleString('en')} MB free`
  if (free >= LITTLE) return ok('disk', detail)
  const fix = `Make room on the disk of ${folder.path}. When it is full, mail is neither bonded nor checked.`
  return (free < TOO_LITTLE ? fail : warn)('disk', `only ${detail}`, fix)
}
