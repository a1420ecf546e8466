import { spawnSync } from 'node:child_process'
import { build } from 'esbuild'
import { chromium } from 'playwright-core'
import type { Order } from '../../bonds/work/work.ts'
import { type Defer, scriptPath } from '../process.ts'

/** The search's tries a second in a page, by its thread's processor time. An Argon2id order may name the peer. */
export type PageRate = (order: Order, seconds: number, peer?: 'hash-wasm') => Promise<number>

const SCRIPT = `
  import { portableArgon2id } from './bonds/work/argon2-portable.js'
  import { search } from './minting/search.js'
  globalThis.countTries = async (order, seconds, peer) => {
    const engines = peer ? { argon2id: portableArgon2id } : {}
    let tries = 0
    for (let slice = 0; slice < 10; slice++) tries += (await search(order, 100 * seconds, engines)).tries
    return tries
  }`

export async function openChromium(defer: Defer): Promise<PageRate> {
  const executablePath = spawnSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).stdout.trim()
  if (!executablePath) throw new Error('This benchmark needs the program chromium.')
  const stdin = { contents: SCRIPT, resolveDir: scriptPath('..') }
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, write: false })
  const browser = await chromium.launch({ executablePath, args: ['--host-resolver-rules=MAP * ~NOTFOUND'] })
  defer(() => browser.close())
  const page = await browser.newPage()
  await page.addScriptTag({ content: outputFiles[0]?.text })
  const devTools = await page.context().newCDPSession(page)
  await devTools.send('Performance.enable', { timeDomain: 'threadTicks' })

  async function threadSeconds(): Promise<number> {
    const { metrics } = await devTools.send('Performance.getMetrics')
    return metrics.find(({ name }) => name === 'ThreadTime')?.value ?? Number.NaN
  }

  return async (...inputs) => {
    const start = await threadSeconds()
    const tries = await page.evaluate<number>(`countTries(...${JSON.stringify(inputs)})`)
    return tries / ((await threadSeconds()) - start)
  }
}
