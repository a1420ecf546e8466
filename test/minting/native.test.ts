import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { portableKernel } from '../../minting/kernel/portable.ts'
import { compile } from '../../minting/native/build.ts'
import {
  ADDON_FOLDER,
  addonName,
  findAddon,
  kernelInUse,
  kernelsIn,
  LOCAL_SETS,
  loadNativeKernel,
  passesSelfTest,
} from '../../minting/native/load.ts'
import { addonSource, INSTRUCTION_SETS } from '../../minting/native/source.ts'
import { checkMinting } from '../../node/operations/doctor/host.ts'
import { execute, ROOT, scratchFolder } from '../support/cli.ts'
import { zeroBits } from '../support/minting.ts'
import { need, needPrograms } from '../support/needs.ts'

const flags = existsSync('/proc/cpuinfo') ? readFileSync('/proc/cpuinfo', 'utf8').split(/\s+/) : []
const best = LOCAL_SETS.find(({ feature }) => !feature || flags.includes(feature))

function needNative(context) {
  needPrograms(context, 'cc')
  need(context, best, 'a processor with AVX2 or NEON')
}

/** The package as its tarball has it, with ways to run its command and its install script. */
function unpacked() {
  const root = scratchFolder()
  for (const path of ['package.json', 'dist/base', 'dist/bonds', 'dist/minting', 'dist/cli'])
    cpSync(join(ROOT, path), join(root, path), { recursive: true })
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'))
  const options = (env) => ({ cwd: root, env: { ...process.env, CC: '', ...env } })
  const { postinstall } = JSON.parse(readFileSync(join(root, 'package.json'))).scripts
  return {
    root,
    folder: join(root, 'dist/native'),
    run: (line, env) => execute(process.execPath, ['dist/cli/main.js', ...line.split(' ')], options(env)),
    install: (env) => execute('/bin/sh', ['-c', postinstall.replace('node', process.execPath)], options(env)),
  }
}

/** A CC that edits the source, as a faulty compiler might. */
function compilerThat(edit) {
  const script = join(scratchFolder(), 'cc')
  writeFileSync(script, `for source; do :; done; sed -i '${edit}' "$source"; exec cc "$@" -O0`)
  return `sh ${script}`
}

test('with no compiler an install succeeds and mints in WebAssembly, until one command builds the kernel', async (context) => {
  needNative(context)
  const { folder, run, install } = unpacked()
  expect(await install({ PATH: '/nowhere' })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('no C compiler'),
  })
  expect((await run('mint a --estimate --threads 1')).stdout).toMatch(
    /WebAssembly kernel, since.*not built.*poebond kernel build/,
  )
  expect(zeroBits((await run('mint a --bits 19')).stdout.trim())).toBeGreaterThanOrEqual(19)
  expect(checkMinting(await kernelInUse(folder))).toMatchObject({
    result: 'ok',
    detail: expect.stringContaining('WebAssembly'),
  })

  writeFileSync(join(folder, 'older.node'), '')
  const built = await run('kernel build --json')
  expect({ code: built.code, ...JSON.parse(built.stdout) }).toMatchObject({
    code: 0,
    kernel: best.name,
    native: 'ready',
  })
  expect(readdirSync(folder)).toHaveLength(1)
  expect(JSON.parse((await run('mint a --estimate --threads 1 --json')).stdout).kernel).toBe(best.name)

  // Up to date, so the compiler is not called.
  expect(await install({ CC: 'false' })).toMatchObject({ code: 0, stderr: '' })
  expect(await run('kernel build', { CC: 'false' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('compiler "false" failed'),
  })
  expect(findAddon(folder)).toBeDefined()
})

test('an install builds a kernel that any user can load, and the threads mint with it', async (context) => {
  needNative(context)
  const { root, folder, install } = unpacked()
  const umask = process.umask(0o077)
  const installing = install()
  process.umask(umask)
  expect(await installing).toMatchObject({ code: 0, stderr: '' })
  for (const path of [folder, findAddon(folder)]) expect(statSync(path).mode & 0o777).toBe(0o755)

  // A slice counts its tries in whole groups, whose size tells the kernels apart.
  const script = `
    import { Minter } from './dist/minting/mint.js'
    import { orderOf } from './dist/minting/order.js'
    const tries = []
    const run = { count: 40, onTries: (more) => tries.push(more) }
    for await (const _ of new Minter({ threads: 1 }).stamps(orderOf('a', { bits: 14 }), run));
    console.log(JSON.stringify(tries))`
  const { stdout } = await execute(process.execPath, ['--input-type=module', '-e', script], { cwd: root })
  expect(new Set(JSON.parse(stdout).map((tries) => tries % (best.lanes * best.streams)))).toEqual(
    new Set([0]),
  )
})

test.for([
  ['is wrong', () => compilerThat('s/, 5)/, 6)/'), /fails its self-test/],
  ['crashes', () => compilerThat('s/return -1;/__builtin_trap();/'), /trial failed: SIG(ILL|TRAP)/],
  ['does not compile', () => compilerThat('s/typedef//'), /compiler.*failed: .*kernel/],
  ['has no such compiler', () => '/no/such/cc', /"\/no\/such\/cc" was not found/],
])('a kernel that %s is not kept, and the install succeeds', async ([, compiler, cause], context) => {
  needNative(context)
  const { folder, install } = unpacked()
  expect(await install({ CC: compiler() })).toMatchObject({ code: 0, stderr: expect.stringMatching(cause) })
  expect(readdirSync(folder)).toEqual([])
})

test('an install succeeds where the folder cannot be written, and in a checkout that is not yet built', async (context) => {
  needNative(context)
  const { root, folder, install } = unpacked()
  writeFileSync(folder, '')
  expect(await install()).toMatchObject({ code: 0, stderr: expect.stringContaining('cannot be written') })
  rmSync(join(root, 'dist'), { recursive: true })
  expect(await install()).toMatchObject({ code: 0, stderr: '' })
})

test('a kernel that was cut short is never loaded, and doctor warns', async (context) => {
  needNative(context)
  const folder = scratchFolder()
  cpSync(ADDON_FOLDER, folder, { recursive: true })
  truncateSync(findAddon(folder), 5000)
  const inUse = await kernelInUse(folder)
  expect(inUse).toMatchObject({ kernel: 'wasm', native: 'broken' })
  expect(checkMinting(inUse)).toMatchObject({ result: 'warn', detail: expect.stringContaining('damaged') })
})

test.for([
  ['fails its self-test', (path) => compile(addonSource(LOCAL_SETS), path, compilerThat('s/, 5)/, 6)/'))],
  ['does not load', (path) => writeFileSync(path, 'for another machine')],
])('when a kept kernel %s, minting goes on and doctor warns', async ([cause, write], context) => {
  needNative(context)
  const { root, folder, run } = unpacked()
  const path = join(root, 'addon')
  write(path)
  cpSync(path, join(folder, addonName(readFileSync(path))))
  expect(zeroBits((await run('mint a --bits 19')).stdout.trim())).toBeGreaterThanOrEqual(19)
  expect(checkMinting(await kernelInUse(folder))).toMatchObject({
    result: 'warn',
    detail: expect.stringMatching(`WebAssembly.*${cause}`),
  })
})

test("every instruction set's shape is right, in whatever vectors this processor has", async (context) => {
  needNative(context)
  const sets = INSTRUCTION_SETS.map((set) => ({ ...set, feature: undefined }))
  const path = join(scratchFolder(), 'shapes.node')
  compile(addonSource(sets), path, compilerThat('s/^ *PIN(.*//; s/ifdef __aarch64__/if 0/'))
  expect(await Promise.all(kernelsIn(path, sets).map(passesSelfTest))).toEqual([true, true, true])
})

test('the self-test notices a kernel that misses stamps, stops early or ignores its limit', async () => {
  const kernel = await portableKernel()
  const { scan } = kernel
  expect(await passesSelfTest(kernel)).toBe(true)
  for (const faulty of [
    () => -1,
    () => 0,
    (limit) => (scan(limit) > 500 ? -1 : scan(limit)),
    (limit) => scan(limit | 1),
  ])
    expect(await passesSelfTest({ ...kernel, scan: faulty })).toBe(false)
})

test('the addon refuses memory that is too small, or is no memory', async (context) => {
  needNative(context)
  const addon = { exports: {} }
  process.dlopen(addon, findAddon(ADDON_FOLDER))
  const { memory } = (await loadNativeKernel()).kernel
  for (const args of [[], [memory], ['text', 0], [new DataView(memory.buffer, 1), 0]])
    expect(() => addon.exports[best.name](...args)).toThrow(/takes a DataView/)
})

test("nothing native can be reached from a browser's entries", async () => {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: ['browser.ts', 'web/public/worker.ts', 'web/public/pages.ts'],
    bundle: true,
    outdir: 'unwritten',
    write: false,
    metafile: true,
  })
  const inputs = Object.keys(metafile.inputs)
  expect(inputs).toContain('minting/kernel/portable.ts')
  expect(inputs.filter((path) => path.includes('native'))).toEqual([])
})
