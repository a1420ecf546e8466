import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

const NOT_BUILT = /^(?:\.|(?:dist|node_modules|test|docs|contrib|examples|coverage)$)|\.md$/
/** The build deletes this file first, and writes it only once everything has compiled. */
const BUILT = 'dist/assets/LICENSES.txt'

/** Whether a source file has changed since the last whole build. A folder's time shows a deleted file. */
export function isStale(root) {
  if (!existsSync(join(root, BUILT))) return true
  const built = statSync(join(root, BUILT)).mtimeMs
  const changed = (path) => {
    const found = statSync(path)
    return (
      found.mtimeMs > built ||
      (found.isDirectory() && readdirSync(path).some((name) => changed(join(path, name))))
    )
  }
  return readdirSync(root).some((name) => !NOT_BUILT.test(name) && changed(join(root, name)))
}

/** Commands and worker threads run from dist/, so it is built before any test, and before each run in watch mode. */
export default function setup(project) {
  const { root, watch } = project.globalConfig
  const build = () => {
    if (!isStale(root)) return
    console.log('Building dist/, since the source has changed.')
    const { status } = spawnSync('npm', ['run', '--silent', 'build'], { cwd: root, stdio: 'inherit' })
    if (status === 0) return
    console.error('The build failed. Mend the errors above.')
    // A watcher waits for the next save.
    if (!watch) process.exit(1)
  }
  build()
  project.onTestsRerun(build)
}
