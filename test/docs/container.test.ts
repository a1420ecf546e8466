import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse, stringify } from 'smol-toml'
import { expect, test } from 'vitest'
import { parse as parseYaml } from 'yaml'
import { poebond, ROOT, scratchFolder } from '../support/cli.ts'

const read = (path) => readFileSync(join(ROOT, path), 'utf8')
const snippets = (kind) =>
  Array.from(
    read('docs/operators/container.md').matchAll(new RegExp(`\`\`\`${kind}\n(.*?)\`\`\``, 'gs')),
    ([, text]) => text,
  )

test("the container guide's settings pass config check, and its ports are the node's", async () => {
  const dir = scratchFolder()
  await poebond(['init', 'example.com', '--profile', 'test', '--dir', dir])
  const path = join(dir, 'poebond.toml')
  const written = parse(readFileSync(path, 'utf8'))
  expect(snippets('toml')).not.toEqual([])
  for (const text of snippets('toml')) {
    writeFileSync(path, stringify({ ...written, ...parse(text) }))
    expect(await poebond(['config', 'check', '--dir', dir]), text).toMatchObject({ code: 0 })
  }

  const { Folder } = await import('../../node/folder.ts')
  const { admin, gossip } = await new Folder(dir).config()
  const { services } = parseYaml(snippets('yaml')[0])
  expect(services.mail.ports).toEqual([`${gossip.listen.port}:${gossip.listen.port}`])
  expect(read('Containerfile')).toContain(`http://${admin.listen.host}:${admin.listen.port}/readyz`)
  expect(read('Containerfile')).toContain(`VOLUME ${services.poebond.volumes[0].split(':')[1]}\n`)
})
