import { spawn } from 'node:child_process'
import { hash } from 'node:crypto'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { MAIN } from './cli.ts'

/** By OpenSSL, which shares no code with the kernel or with its verifier. */
export function zeroBits(stamp) {
  return 160 - BigInt(`0x${hash('sha1', stamp)}`).toString(2).length
}

export function order(changes) {
  return { work: 'sha1', resource: 'bob@example.com', bits: 12, date: '261221', extension: '', ...changes }
}

export const lines = (text) => text.split('\n').filter((line) => line !== '')
export const jsonLines = (text) => lines(text).map((line) => JSON.parse(line))

/** Starts the built command. Its output collects in `stdout` and `stderr`. */
export function launch(args) {
  const child = spawn(process.execPath, [MAIN, ...args])
  onTestFinished(() => child.kill('SIGKILL'))
  const closed = once(child, 'close')
  const run = {
    stdout: '',
    stderr: '',
    /** Presses Ctrl-C, and resolves to the exit code. */
    async interrupt() {
      child.kill('SIGINT')
      return (await closed)[0]
    },
  }
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (chunk) => {
      run[name] += chunk
    })
  }
  return run
}
