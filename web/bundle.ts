/** The last step of the build. Each listener gets a folder of its own, and serves nothing of the other's. */
import { readdir, readFile, writeFile } from 'node:fs/promises'
import { type BuildOptions, build } from 'esbuild'

const PAGES = {
  console: ['console/index.html', 'console/console.tsx', 'console/console.css', 'shared/icon.svg'],
  public: ['public/pages.ts', 'public/worker.ts', 'public/pages.css', 'shared/icon.svg'],
}

/** The simulator's chart libraries are bundled, so that a mail server installs neither them nor their dependencies. */
const PLOT = "export * from '@observablehq/plot'; export { parseHTML } from 'linkedom'"

/** The folders of the packages whose work ends up in the bundles. */
const packages = new Set<string>()

async function bundle(options: BuildOptions): Promise<void> {
  const { metafile } = await build({
    ...options,
    bundle: true,
    minify: true,
    metafile: true,
    logLevel: 'warning',
  })
  for (const input of Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs))) {
    const [folder] = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []
    if (folder) packages.add(folder)
  }
}

async function licenceOf(folder: string): Promise<string> {
  const file = (await readdir(folder)).find((name) => /^licen[cs]e/i.test(name))
  if (!file) throw new Error(`${folder} is bundled, but has no licence file`)
  return `${folder.split('node_modules/').at(-1)}\n\n${await readFile(`${folder}/${file}`)}`
}

for (const [name, entries] of Object.entries(PAGES)) {
  await bundle({
    entryPoints: entries.map((entry) => `web/${entry}`),
    outdir: `dist/assets/${name}`,
    entryNames: '[name]',
    assetNames: '[name]',
    loader: { '.html': 'copy', '.svg': 'copy', '.woff2': 'file' },
    target: ['chrome100', 'firefox100', 'safari15'],
  })
}
await bundle({
  stdin: { contents: PLOT, resolveDir: '.' },
  outfile: 'dist/assets/plot.js',
  platform: 'node',
  target: 'node20',
  format: 'esm',
})
const licences = await Promise.all([...packages].sort().map(licenceOf))
await writeFile('dist/assets/LICENSES.txt', licences.join('\n\n'))
