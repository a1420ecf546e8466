#!/usr/bin/env node
import { codeOf, Fault } from '../base/fault.ts'
import { commandLine } from './command-line.ts'
import { EXIT, note } from './output.ts'

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error
  process.exit()
})

try {
  await (await commandLine(process.argv.slice(2))).parseAsync()
} catch (error) {
  note(`poebond: ${error instanceof Fault ? error.message : error instanceof Error ? error.stack : error}`)
  process.exitCode = EXIT.fault
}
