/** The last step of the build. Each listener gets a folder of its own, and serves nothing of the other's. */
import { readFile, rm, writeFile } from 'node:fs/promises'
import { build } from 'esbuild'

const ENTRIES = {
  console: ['console/index.html', 'console/console.tsx', 'console/console.css', 'shared/icon.svg'],
  public: ['public/pages.ts', 'public/worker.ts', 'public/pages.css', 'shared/icon.svg'],
}

/** Others' work that ends up in the bundles. */
const BUNDLED = [
  'preact',
  'hash-wasm',
  '@fontsource/atkinson-hyperlegible-next',
  '@fontsource/atkinson-hyperlegible-mono',
]

await rm('dist/assets', { recursive: true, force: true })
for (const [name, entries] of Object.entries(ENTRIES)) {
  await build({
    entryPoints: entries.map((entry) => `web/${entry}`),
    outdir: `dist/assets/${name}`,
    entryNames: '[name]',
    assetNames: '[name]',
    loader: { '.html': 'copy', '.svg': 'copy', '.woff2': 'file' },
    target: ['chrome100', 'firefox100', 'safari15'],
    bundle: true,
    minify: true,
    logLevel: 'warning',
  })
}
const licences = BUNDLED.map(async (name) => `${name}\n\n${await readFile(`node_modules/${name}/LICENSE`)}`)
await writeFile('dist/assets/LICENSES.txt', (await Promise.all(licences)).join('\n\n'))
