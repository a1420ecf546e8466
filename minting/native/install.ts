/** The last step of an install or a build. It never fails, since minting works without it. */

import { messageOf } from '../../base/fault.ts'
import { buildAddon } from './build.ts'
import { loadNativeKernel } from './load.ts'

try {
  const { state } = await loadNativeKernel()
  if (state === 'unbuilt' || state === 'broken') buildAddon()
} catch (error) {
  console.error(`poebond: the native minting kernel was not built. ${messageOf(error)}`)
  console.error('Minting works without it, but more slowly. To try again: poebond kernel build')
}
