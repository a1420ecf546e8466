/** A program that tries a new addon, so that one which crashes takes nothing else with it. It fails with the cause. */
import { loadAddon } from './load.ts'

const loaded = await loadAddon(process.argv[2] ?? '')
if (loaded.state === 'broken') {
  console.error(loaded.cause)
  process.exitCode = 1
}
