import { cpSync, mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { expect, test } from 'vitest'
import { execute, ROOT, scratchFolder } from '../support/cli.ts'

const FORBIDDEN = {
  'bonds/a.ts': 'node:fs',
  'bonds/b.ts': '../gossip/gossip.ts',
  'gossip/a.ts': '../node/store/store.ts',
  'minting/a.ts': '../node/start.ts',
  'node/a.ts': '../cli/output.ts',
  'node/store/a.ts': '../ledger/wallet.ts',
  'node/ledger/a.ts': '../postage/postage.ts',
  'node/ledger/b.ts': '../captchas/stock.ts',
  'node/pennies/a.ts': '../tickets/till.ts',
  'node/spool/a.ts': '../filter/filter.ts',
  'node/streams/a.ts': '../ledger/wallet.ts',
  'node/filter/a.ts': '../streams/charging.ts',
  'node/postage/a.ts': '../mail/filter.ts',
  'node/mail/a.ts': '../store/store.ts',
  'simulations/a.ts': '../cli/output.ts',
  'timing/a.ts': './b.ts',
  'timing/b.ts': './a.ts',
}
const ALLOWED = { 'bonds/c.ts': 'node:crypto', 'node/ledger/c.ts': '../store/store.ts' }

test('the linter refuses imports that point up, across or round in a circle', async () => {
  const folder = scratchFolder()
  for (const file of ['biome.json', 'package.json', '.gitignore'])
    cpSync(join(ROOT, file), join(folder, file))
  for (const [file, source] of Object.entries({ ...FORBIDDEN, ...ALLOWED })) {
    mkdirSync(dirname(join(folder, file)), { recursive: true })
    writeFileSync(join(folder, file), `import { it } from '${source}'\n\nexport const used = it\n`)
  }
  const biome = join(ROOT, 'node_modules/.bin/biome')
  const { stdout } = await execute(biome, ['lint', '--reporter=github', '--max-diagnostics=none'], {
    cwd: folder,
  })
  const refused = [...stdout.matchAll(/(?:noRestrictedImports|noImportCycles),file=([^,]+)/g)].map(
    ([, file]) => relative(folder, file),
  )
  expect(refused.sort()).toEqual(Object.keys(FORBIDDEN).sort())
})
