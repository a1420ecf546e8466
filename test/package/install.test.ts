import { cpSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { kernelInUse } from '../../minting/native/load.ts'
import { execute, ROOT, scratchFolder } from '../support/cli.ts'
import { needPrograms } from '../support/needs.ts'

const INSTALL_TIME = 420_000

async function run(cwd, program, ...args) {
  const { code, stdout, stderr } = await execute(program, args, { cwd })
  expect(code, stderr).toBe(0)
  return stdout
}

/** The working tree as a fresh clone would have it, so that nothing here rebuilds the checkout under other tests. */
async function freshCopy() {
  const copy = join(scratchFolder(), 'poebond')
  const listed = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
  for (const file of listed.split('\0').filter(Boolean)) cpSync(join(ROOT, file), join(copy, file))
  return copy
}

/** A second install into one project keeps the dependencies, and nothing of poebond. */
async function demoInstalledFrom(source, project) {
  writeFileSync(join(project, 'package.json'), '{}')
  for (const path of ['package-lock.json', 'node_modules/.package-lock.json', 'node_modules/poebond'])
    rmSync(join(project, path), { recursive: true, force: true })
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source)
  for (const file of ['console/index.html', 'console/console.js', 'public/worker.js', 'LICENSES.txt'])
    expect(existsSync(join(project, 'node_modules/poebond/dist/assets', file)), file).toBe(true)
  const shown = await run(project, join(project, 'node_modules/.bin/poebond'), 'kernel', 'show', '--json')
  expect(JSON.parse(shown)).toEqual(await kernelInUse())
  return run(project, join(project, 'node_modules/.bin/poebond'), 'demo', '--once')
}

test('in a fresh copy npm start runs the demo, and so do its tarball and an install from its git URL', {
  timeout: INSTALL_TIME,
}, async (context) => {
  needPrograms(context, 'git')
  const [copy, project] = [await freshCopy(), scratchFolder()]
  const story = await run(copy, 'npm', 'start')
  for (const step of [
    'x-poebond=pass',
    'with 1 release inside',
    'The revocation has reached',
    'fail (convicted)',
  ]) {
    expect(story).toContain(step)
  }
  await run(copy, 'npm', 'pack')
  const tarball = readdirSync(copy).find((name) => name.endsWith('.tgz'))
  expect(await run(copy, 'tar', '-tzf', tarball)).not.toMatch(/\.node$|dist\/native/m)
  expect(await demoInstalledFrom(join(copy, tarball), project)).toContain('fail (convicted)')

  const git = (...args) =>
    run(copy, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.test', ...args)
  await git('init')
  await git('add', '.')
  await git('commit', '--no-gpg-sign', '--no-verify', '-m', 'All')
  expect(await demoInstalledFrom(`git+file://${copy}`, project)).toContain('fail (convicted)')
})
