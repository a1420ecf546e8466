import { build } from 'esbuild'
import { chromium } from 'playwright-core'
import { expect, onTestFinished, test } from 'vitest'
import { argon2idWork } from '../../bonds/work/argon2id.ts'
import { ROOT } from '../support/cli.ts'
import { zeroBits } from '../support/minting.ts'
import { findProgram, needPrograms } from '../support/needs.ts'

const WORKER = `
  import { mint } from 'poebond/browser'
  onmessage = async ({ data }) => postMessage(await mint('bob@example.com', data).catch(String))`

test("both kinds of work are minted in a browser's worker, SHA-1 by the kernel", async (context) => {
  needPrograms(context, 'chromium')
  const bundle = await build({ stdin: { contents: WORKER, resolveDir: ROOT }, bundle: true, write: false })
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND']
  const browser = await chromium.launch({ executablePath: findProgram('chromium'), args })
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  const mintThere = (options) =>
    page.evaluate(
      ([script, options]) =>
        new Promise((resolve) => {
          const worker = new Worker(URL.createObjectURL(new Blob([script])))
          worker.onmessage = ({ data }) => resolve(data)
          worker.onerror = ({ message }) => resolve(message)
          worker.postMessage(options)
        }),
      [bundle.outputFiles[0].text, options],
    )

  const stamp = await mintThere({ bits: 20 })
  // Only the kernel pads a stamp to the end of a block.
  expect(stamp).toHaveLength(119)
  expect(zeroBits(stamp)).toBeGreaterThanOrEqual(20)

  const hard = await mintThere({ work: 'argon2id', bits: 2 })
  expect(hard).toMatch(/^1:2:\d{6}:bob@example.com:work=argon2id:/)
  expect(await argon2idWork.zeroBits(hard)).toBeGreaterThanOrEqual(2)
})
