import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { MAIN } from './cli.ts'

/** `poebond run` in a process of its own. Resolves once it says that it is ready. `flags` are for Node. */
export async function runNode(dir, flags = []) {
  const child = spawn(process.execPath, [...flags, MAIN, 'run', '--dir', dir])
  const ended = once(child, 'close')
  const output = { stdout: '', stderr: '' }
  const kill = (signal) => {
    child.kill(signal)
    return ended
  }
  onTestFinished(() => kill('SIGKILL'))
  await new Promise((resolve, reject) => {
    for (const name of ['stdout', 'stderr']) {
      child[name].on('data', (chunk) => {
        output[name] += chunk
        if (output.stdout.includes('ready')) resolve()
      })
    }
    ended.then(() => reject(new Error(output.stderr)))
  })
  return { kill, output, child }
}
