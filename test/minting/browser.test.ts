import { build } from 'esbuild'
import { chromium } from 'playwright-core'
import { expect, onTestFinished, test } from 'vitest'
import { portableArgon2id } from '../../bonds/work/argon2-portable.ts'
import { argon2idWork } from '../../bonds/work/argon2id.ts'
import { ROOT } from '../support/cli.ts'
import { zeroBits } from '../support/minting.ts'
import { findProgram, needPrograms } from '../support/needs.ts'
import { ARGON2ID_CASES } from './argon2-cases.ts'

const WORKER = `
  import { mint } from 'poebond/browser'
  onmessage = async ({ data }) => postMessage(await mint('bob@example.com', data).catch(String))`

async function bundle(contents) {
  const options = { stdin: { contents, resolveDir: ROOT }, bundle: true, write: false, globalName: 'bundled' }
  return (await build(options)).outputFiles[0].text
}

async function openPage(context) {
  needPrograms(context, 'chromium')
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND']
  const browser = await chromium.launch({ executablePath: findProgram('chromium'), args })
  onTestFinished(() => browser.close())
  return browser.newPage()
}

test("both kinds of work are minted in a browser's worker, SHA-1 by the kernel", async (context) => {
  const page = await openPage(context)
  const script = await bundle(WORKER)
  const mintThere = (options) =>
    page.evaluate(
      ([script, options]) =>
        new Promise((resolve) => {
          const worker = new Worker(URL.createObjectURL(new Blob([script])))
          worker.onmessage = ({ data }) => resolve(data)
          worker.onerror = ({ message }) => resolve(message)
          worker.postMessage(options)
        }),
      [script, options],
    )

  const stamp = await mintThere({ bits: 20 })
  // Only the kernel pads a stamp to the end of a block.
  expect(stamp).toHaveLength(119)
  expect(zeroBits(stamp)).toBeGreaterThanOrEqual(20)

  const hard = await mintThere({ work: 'argon2id', bits: 2 })
  expect(hard).toMatch(/^1:2:\d{6}:bob@example.com:work=argon2id:/)
  expect(await argon2idWork.zeroBits(hard)).toBeGreaterThanOrEqual(2)
})

test('the Argon2id kernel in a browser agrees with hash-wasm', async (context) => {
  const page = await openPage(context)
  await page.addScriptTag({ content: await bundle("export * from './minting/kernel/argon2.ts'") })
  for (const inputs of ARGON2ID_CASES) {
    const hash = await page.evaluate(async (inputs) => (await bundled.argon2idKernel())(...inputs), inputs)
    expect(hash).toEqual(await portableArgon2id(...inputs))
  }
})
