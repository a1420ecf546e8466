import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import axe from 'axe-core'
import { chromium } from 'playwright-core'
import { afterAll, expect, onTestFinished } from 'vitest'
import { findProgram, needPrograms } from '../support/needs.ts'

/** Any of it that is taken for markup leaves an element behind. */
export const MARKUP = '<img src=x id=injected>&amp;'

const SCREENS = {
  phone: { viewport: { width: 360, height: 740 }, colorScheme: 'dark' },
  wide: { viewport: { width: 1360, height: 860 }, colorScheme: 'light' },
}

let launching
afterAll(async () => (await launching)?.close())

/** A tab that fails the test if a script throws, the policy is broken, or anything is asked of another host. */
export async function openTab(context, options = {}) {
  needPrograms(context, 'chromium')
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1']
  launching ??= chromium.launch({ executablePath: findProgram('chromium'), args })
  const page = await (await launching).newPage({ ...SCREENS.wide, ...options })
  const faults = []
  page.on('pageerror', (error) => faults.push(error.message))
  page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && faults.push(line.text()))
  page.on(
    'request',
    (request) => /^(?:data:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || faults.push(request.url()),
  )
  page.on('dialog', (dialog) => dialog.accept())
  onTestFinished(async () => {
    await page.close()
    expect(faults).toEqual([])
  })
  return page
}

/**
 * On a dark phone and a light wide screen: axe finds no fault, nothing sticks out sideways, and no markup has
 * come alive. Set SCREENSHOTS to a folder to see each view.
 */
export async function inspect(page, name) {
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source)
  for (const [screen, { viewport, colorScheme }] of Object.entries(SCREENS)) {
    await page.setViewportSize(viewport)
    await page.emulateMedia({ colorScheme })
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${screen}.png`), fullPage: true })
    const found = await page.evaluate(async () => ({
      faults: (await window.axe.run({ resultTypes: ['violations'], preload: false })).violations.map(
        ({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`,
      ),
      overflow: Math.max(
        ...[...document.querySelectorAll('html, .card, .table')].map(
          (box) => box.scrollWidth - box.clientWidth,
        ),
      ),
      injected: document.getElementById('injected') !== null,
    }))
    expect.soft(found, `${name}, ${screen}`).toEqual({ faults: [], overflow: 0, injected: false })
  }
}

export function tokenOf(isp) {
  return readFileSync(join(isp.dir, 'admin.token'), 'utf8').trim()
}

export async function openConsole(context, isp) {
  const page = await openTab(context)
  await page.goto(`http://${isp.listeners.admin}/console/#token=${tokenOf(isp)}`)
  return page
}

export const press = (page, name) => page.getByRole('button', { name, exact: true }).click()
export const follow = (page, name) => page.getByRole('link', { name, exact: true }).click()
export const sees = (page, text) => page.getByText(text).first().waitFor()

/** Waits until the page's figures include these. */
export function showsFigures(page, figures) {
  const read = () =>
    page.$$eval('.tiles dt', (terms) =>
      Object.fromEntries(terms.map((dt) => [dt.textContent, dt.nextSibling.textContent])),
    )
  return expect.poll(() => read().catch(() => ({})), { interval: 100 }).toMatchObject(figures)
}
