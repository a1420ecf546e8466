import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { scratchFolder } from '../support/cli.ts'

// The archives stand for what users have stored. If one stops opening, mend the code and never the archive.
// Version 0.1.0 wrote v1 at commit 653df07, and v1-pool at 666df05.

export const ARCHIVES = readdirSync(import.meta.dirname).flatMap(
  (file) => /^(.+)\.tar\.gz$/.exec(file)?.[1] ?? [],
)

export const archiveOf = (name) => join(import.meta.dirname, `${name}.tar.gz`)

export function extract(name) {
  const root = scratchFolder()
  execFileSync('tar', ['xzf', archiveOf(name), '--no-same-owner', '-C', root])
  return { root, facts: JSON.parse(readFileSync(join(root, 'facts.json'), 'utf8')) }
}
