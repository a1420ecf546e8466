import { spawnSync } from 'node:child_process'
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { codeOf, Fault } from '../../base/fault.ts'
import { ADDON_FOLDER, addonName, addonsIn, LOCAL_SETS } from './load.ts'
import { addonSource } from './source.ts'

const COMPILERS = ['cc', 'gcc', 'clang']
const FLAGS = [
  ...['-O2', '-fPIC', '-shared'],
  // The functions of Node-API are found in the process that loads the addon.
  ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
]
/** Each step takes a second or two. */
const STEP_MS = 120_000

/** Compiles the addon and tries it, and only then replaces the one in the folder. Throws a fault that says why not. */
export function buildAddon(folder = ADDON_FOLDER): void {
  try {
    mkdirSync(folder, { recursive: true })
    const scratch = mkdtempSync(join(folder, 'building-'))
    try {
      const built = join(scratch, 'kernel.node')
      compile(addonSource(LOCAL_SETS), built)
      run('Its trial', [process.execPath, fileURLToPath(import.meta.resolve('#native-kernel-trial')), built])
      const name = addonName(readFileSync(built))
      // Root builds it, perhaps with a strict umask, and the node's own user loads it.
      for (const path of [built, folder]) chmodSync(path, 0o755)
      renameSync(built, join(folder, name))
      for (const old of addonsIn(folder)) if (old !== name) rmSync(join(folder, old), { force: true })
    } finally {
      rmSync(scratch, { recursive: true, force: true })
    }
  } catch (error) {
    if (error instanceof Fault || !codeOf(error)) throw error
    throw new Fault(
      'usage',
      `${folder} cannot be written (${codeOf(error)}). Build it as that folder's owner.`,
    )
  }
}

/** As in `make`, CC is a program and its flags. */
export function compile(source: string, output: string, cc = process.env.CC?.trim()): void {
  const compiler = cc || COMPILERS.find((name) => !spawnSync(name, ['--version'], { timeout: STEP_MS }).error)
  if (!compiler) throw new Fault('usage', 'There is no C compiler. Install GCC or Clang, or name one in CC.')
  writeFileSync(`${output}.c`, source)
  run(`The compiler "${compiler}"`, [...compiler.split(/\s+/), ...FLAGS, '-o', output, `${output}.c`])
}

function run(what: string, [program = '', ...args]: readonly string[]): void {
  const { error, signal, status, stderr } = spawnSync(program, args, { encoding: 'utf8', timeout: STEP_MS })
  if (status === 0) return
  if (codeOf(error) === 'ENOENT') throw new Fault('usage', `${what} was not found.`)
  const said = stderr?.trim().split('\n').slice(0, 5).join('\n')
  throw new Fault('usage', `${what} failed: ${codeOf(error) ?? signal ?? (said || `exit code ${status}`)}`)
}
