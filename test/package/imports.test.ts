import { readdirSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../support/cli.ts'

/** Top to bottom. A file imports from its own layer or a lower one, and never round in a circle. */
const LAYERS = [
  'packaging/',
  'cli/ web/ bench/',
  'index.ts browser.ts',
  'simulations/',
  'node/testnet/',
  'node/start.ts node/api.ts',
  'node/operations/',
  'node/folder.ts node/settings.ts',
  'node/schemes/index.ts',
  'node/schemes/*/', // and no scheme imports another
  'node/bonds/',
  'node/schemes/scheme.ts',
  'node/mta/',
  'node/mail/',
  'node/postage/',
  'node/captchas/',
  'node/network/start.ts',
  'node/runtime.ts',
  'node/http/',
  'node/message/ node/network/',
  'node/context.ts',
  'node/store/',
  'node/config/',
  'gossip/',
  'tickets/ minting/ authority/',
  'bonds/',
  'base/',
]

/** bonds/ uses no network, disk or clock, so these are all that it may take from outside the project. */
const PURE =
  /^(node:(crypto|url|worker_threads)|@noble\/.*|@node-rs\/argon2|cborg|hash-wasm|lru-cache|p-limit)$/
const CLOCK = /\b(systemClock|Date\.now|performance\.now)\b|new Date\(\)/

/** Static, type-only, dynamic and bare imports, and re-exports. */
const IMPORT = /(?:^(?:import|export)\b[^'`=]*\bfrom |^import |\bimport\(\s*)'([^']+)'/gm

const schemeOf = (file) => /^node\/schemes\/([^/]+)\//.exec(file)?.[1]

function layerOf(file) {
  const path = schemeOf(file) ? 'node/schemes/*/' : file
  return LAYERS.findIndex((layer) => layer.split(' ').some((start) => path.startsWith(start)))
}

/** Every breach of the rules in these sources, which are given by path. */
function breaches(sources) {
  const found = []
  const imports = new Map()
  for (const [file, text] of Object.entries(sources)) {
    const named = [...new Set(Array.from(text.matchAll(IMPORT), ([, name]) => name))]
    const isLocal = (name) => name.startsWith('.')
    imports.set(
      file,
      named.filter(isLocal).map((name) => posix.join(file, '..', name)),
    )
    if (layerOf(file) < 0) found.push(`${file} is in no layer`)
    for (const to of imports.get(file)) {
      if (layerOf(to) < layerOf(file)) found.push(`${file} imports up: ${to}`)
      if (schemeOf(file) && schemeOf(to) && schemeOf(file) !== schemeOf(to))
        found.push(`${file} imports another scheme: ${to}`)
    }
    if (!file.startsWith('bonds/')) continue
    const impure = named.find((name) => !isLocal(name) && !PURE.test(name)) ?? CLOCK.exec(text)?.[0]
    if (impure) found.push(`${file} is not pure: ${impure}`)
  }

  const done = new Set()
  function visit(file, path) {
    if (path.includes(file)) found.push(`circle: ${[...path.slice(path.indexOf(file)), file].join(' > ')}`)
    else if (!done.has(file)) {
      for (const to of imports.get(file) ?? []) visit(to, [...path, file])
      done.add(file)
    }
  }
  for (const file of imports.keys()) visit(file, [])
  return found
}

test('imports point down, never from one scheme to another, and never round in a circle', () => {
  const files = readdirSync(ROOT, { withFileTypes: true })
    .filter(({ name }) => !/^(\..*|node_modules|dist|test|vitest\.config\.ts)$/.test(name))
    .flatMap((entry) =>
      entry.isDirectory()
        ? readdirSync(join(ROOT, entry.name), { recursive: true }).map((file) => `${entry.name}/${file}`)
        : entry.name,
    )
    .filter((file) => /\.tsx?$/.test(file))
  expect(files).toEqual(expect.arrayContaining(['cli/main.ts', 'node/start.ts', 'web/console/shell.tsx']))
  const sources = files.map((file) => [file, readFileSync(join(ROOT, file), 'utf8')])
  expect(breaches(Object.fromEntries(sources))).toEqual([])
})

test.each([
  ['bonds/a.ts', "import { it } from 'node:fs'", 'is not pure'],
  ['bonds/a.ts', "import { it } from 'libp2p'", 'is not pure'],
  ['bonds/a.ts', "import { systemClock } from '../base/time.ts'", 'is not pure'],
  ['bonds/a.ts', "import { it } from '../gossip/gossip.ts'", 'imports up'],
  ['gossip/a.ts', "import type { It } from '../node/store/store.ts'", 'imports up'],
  ['minting/a.ts', "const { it } = await import('../node/start.ts')", 'imports up'],
  ['node/start.ts', "export { it } from '../cli/output.ts'", 'imports up'],
  ['node/store/a.ts', "import {\n  it,\n} from '../bonds/wallet/wallet.ts'", 'imports up'],
  ['node/postage/a.ts', "import '../mail/filter.ts'", 'imports up'],
  ['node/mail/a.ts', "import { it } from '../schemes/streams/charging.ts'", 'imports up'],
  ['node/schemes/pennies/a.ts', "import { it } from '../index.ts'", 'imports up'],
  ['node/schemes/pennies/a.ts', "import { it } from '../tickets/issuer.ts'", 'imports another scheme'],
  ['simulations/a.ts', "import { it } from '../cli/output.ts'", 'imports up'],
  ['timing/a.ts', '', 'is in no layer'],
])('%s may not say %j', (file, text, breach) => {
  expect(breaches({ [file]: text })).toEqual([expect.stringContaining(`${file} ${breach}`)])
})

test('a circle is found even if it closes through a type or a dynamic import', () => {
  const sources = { 'cli/a.ts': "await import('./b.ts')", 'cli/b.ts': "import type { A } from './a.ts'" }
  expect(breaches(sources)).toEqual(['circle: cli/a.ts > cli/b.ts > cli/a.ts'])
})

test('imports that point down or stay within a scheme pass', () => {
  const sources = {
    'bonds/a.ts': "import { hash } from 'node:crypto'",
    'node/schemes/tickets/a.ts':
      "import './routes/admin.ts'\nimport '../scheme.ts'\nimport '../../store/store.ts'",
  }
  expect(breaches(sources)).toEqual([])
})
