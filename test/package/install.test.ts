import { cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { execute, ROOT, scratchFolder } from '../support/cli.ts'
import { needPrograms } from '../support/needs.ts'

const INSTALL_TIME = 300_000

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

async function demoInstalledFrom(source) {
  const project = join(scratchFolder(), 'elsewhere')
  mkdirSync(project)
  writeFileSync(join(project, 'package.json'), '{}')
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source)
  for (const file of ['console/index.html', 'console/console.js', 'public/worker.js', 'LICENSES.txt'])
    expect(existsSync(join(project, 'node_modules/poebond/dist/assets', file)), file).toBe(true)
  return run(project, join(project, 'node_modules/.bin/poebond'), 'demo', '--once')
}

test('in a fresh copy npm start runs the demo, and so does the package that npm pack makes of it', {
  timeout: INSTALL_TIME,
}, async (context) => {
  needPrograms(context, 'git')
  const copy = await freshCopy()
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
  expect(await demoInstalledFrom(join(copy, tarball))).toContain('fail (convicted)')
})

test('installed from a git URL, it runs the demo', { timeout: INSTALL_TIME }, async (context) => {
  needPrograms(context, 'git')
  const copy = await freshCopy()
  const git = (...args) =>
    run(copy, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.test', ...args)
  await git('init')
  await git('add', '.')
  await git('commit', '--no-gpg-sign', '--no-verify', '-m', 'All')
  expect(await demoInstalledFrom(`git+file://${copy}`)).toContain('fail (convicted)')
})
