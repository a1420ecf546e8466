import { existsSync, readdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'

const FOLDERS = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']

export function findProgram(name) {
  return FOLDERS.map((folder) => join(folder, name)).find((path) => existsSync(path))
}

/** Skips the test for want of something outside the project, or fails it in CI. */
export function need(context, present, what) {
  if (present) return
  if (process.env.CI === 'true') throw new Error(`this test needs ${what}`)
  context.skip(`needs ${what}`)
}

export function needPrograms(context, ...names) {
  for (const name of names) need(context, findProgram(name), `the program ${name}`)
}

export function needRoot(context) {
  need(context, process.getuid?.() === 0, 'root')
}

/** The folder of other projects' test files. */
export function needSamples(context) {
  const folder = process.env.POEBOND_SAMPLES
  need(context, folder && existsSync(folder), 'POEBOND_SAMPLES to name the folder of public samples')
  return folder
}

export function sampleMessages(context) {
  const folder = needSamples(context)
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.eml'))
  return names.sort().map((name) => join(folder, name))
}
