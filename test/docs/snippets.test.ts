import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parseConfig } from '../../node/settings.ts'
import { poebond, ROOT, scratchFolder } from '../support/cli.ts'

test("a page's snippets can be pasted in turn at the end of the config that init writes", async () => {
  const dir = scratchFolder()
  await poebond(['init', 'example.com', '--profile', 'test', '--dir', dir])
  const pasted = (page, more = '') => {
    const snippets = readFileSync(join(ROOT, `docs/operators/${page}.md`), 'utf8').matchAll(
      /```toml\n(.*?)```/gs,
    )
    return parseConfig(
      Buffer.from(
        [readFileSync(join(dir, 'poebond.toml')), more, ...[...snippets].map(([, text]) => text)].join('\n'),
      ),
    )
  }
  // That page begins after "setup --apply", which sets this.
  expect(pasted('first-day', '[spool]\ndeliver_to = "127.0.0.1:8465"')).toMatchObject({
    policy: { level: 'ask', lift: true },
    gossip: { peers: ['example.org'] },
  })
  for (const page of ['levels', 'prices', 'notices', 'mail', 'hosts', 'tickets', 'streams'])
    expect.soft(pasted(page), page).toHaveProperty('domain')
})
