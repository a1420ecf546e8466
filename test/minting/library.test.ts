import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { check, mint } from '../../index.ts'
import { execute, ROOT } from '../support/cli.ts'

test("the package's entry mints on threads and checks, under its own name", async () => {
  const script = `
    import { check, mint } from 'poebond'
    let tries = 0
    const stamp = await mint('Bob@Example.com', { onTries: (more) => { tries += more } })
    console.log(JSON.stringify({ ...(await check(stamp, { bits: 20, resource: 'bob@example.com' })), tries }))`
  const { stdout } = await execute(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT })
  const { tries, ...verdict } = JSON.parse(stdout)
  expect(verdict).toMatchObject({
    stamp: expect.stringContaining(':bob@example.com:'),
    valid: true,
    value: 20,
  })
  expect(tries).toBeGreaterThan(0)
})

test('the entry and its workers can reach no code of the node, the store or libp2p', async () => {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: ['dist/index.js', 'dist/minting/worker.js', 'dist/bonds/work/argon2-worker.js'],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    outdir: 'unwritten',
    write: false,
    metafile: true,
  })
  const imports = Object.values(metafile.inputs).flatMap(({ imports }) => imports.map(({ path }) => path))
  const others = imports.filter((path) => !/^(node:|dist\/(base|bonds|minting)\/)/.test(path))
  expect(new Set(others)).toEqual(new Set(['hash-wasm', 'lru-cache', 'p-limit', '@node-rs/argon2']))
})

test('a bad argument rejects, with its cause', async () => {
  await expect(mint('a:b')).rejects.toThrow(/colon/)
  await expect(mint('a', { bits: 20.5 })).rejects.toThrow(/whole number/)
  await expect(mint('a', { work: 'md5' })).rejects.toThrow(/sha1 or argon2id/)
  await expect(mint('a', { extension: 'work=argon2id' })).rejects.toThrow(/other work/)
  await expect(mint('a\nb')).rejects.toThrow(/control/)
  const stamp = await mint('a', { bits: 4 })
  await expect(check(stamp, { bits: Number.NaN })).rejects.toThrow(/whole number/)
  await expect(check(stamp, { at: new Date('never') })).rejects.toThrow(/invalid date/)
})
