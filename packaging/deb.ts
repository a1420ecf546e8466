/** Builds the Debian package from a built checkout: `npm run deb -- [--out FOLDER] [--revision N]`. */
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { gzipSync } from 'node:zlib'
import { PACKAGE_FOLDER, PACKAGE_HOME } from '../base/package.ts'
import { systemdUnit } from '../cli/commands/init/systemd-unit.ts'
import { manualPage } from './manual.ts'

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url))
const HOME = PACKAGE_HOME.slice(1)
const MAIN = `${HOME}/dist/cli/main.js`

/** What no running node reads. Licences stay. */
const NOT_RUN = new RegExp(
  [
    /\.(?:[cm]?ts|map)$|(?:^|\/)(?:readme|changelog|history)\.md$/.source,
    // Native code for other systems, and its sources.
    `/prebuilds/(?!linux-${process.arch}$)[^/]+$`,
    /\.musl\.node$|\/classic-level\/deps\/.*(?:\.cc|\.h|build_detect_platform)$/.source,
    // The libraries' own tools and web pages.
    /^node_modules\/.*(?:\/\.[^/]+|\.sh)$|^node_modules\/pino\/index\.html$/.source,
  ].join('|'),
  'i',
)

const COMPLETIONS = {
  bash: 'usr/share/bash-completion/completions/poebond',
  zsh: 'usr/share/zsh/vendor-completions/_poebond',
  fish: 'usr/share/fish/vendor_completions.d/poebond.fish',
}

const read = (path: string): string => readFileSync(join(CHECKOUT, path), 'utf8')

/** The package's files, as they are laid out for dpkg-deb. */
class Tree {
  readonly root = mkdtempSync(join(tmpdir(), 'poebond-deb-'))
  readonly sums: string[] = []
  kibibytes = 0

  write(path: string, content: string | Buffer, mode = 0o644): void {
    writeFileSync(this.#place(path), content, { mode })
    if (path.startsWith('DEBIAN/')) return
    this.sums.push(`${createHash('md5').update(content).digest('hex')}  ${path}\n`)
    this.kibibytes += Math.ceil(content.length / 1024)
  }

  link(path: string, target: string): void {
    symlinkSync(target, this.#place(path))
  }

  /** Copies from the checkout. A package's own node_modules is left to the lock file, which knows what is needed. */
  copy(from: string, to: string): void {
    const source = join(CHECKOUT, from)
    const found = statSync(source)
    if (NOT_RUN.test(from)) return
    if (found.isFile()) {
      const content = readFileSync(source)
      // Libraries are published with any mode.
      this.write(to, content, content.toString('latin1', 0, 2) === '#!' ? 0o755 : 0o644)
    } else
      for (const name of readdirSync(source))
        if (name !== 'node_modules') this.copy(`${from}/${name}`, `${to}/${name}`)
  }

  #place(path: string): string {
    mkdirSync(dirname(join(this.root, path)), { recursive: true })
    return join(this.root, path)
  }
}

function addProgram(tree: Tree): void {
  const { packages }: { packages: Record<string, { dev?: boolean }> } = JSON.parse(read('package-lock.json'))
  const needed = Object.keys(packages).filter(
    (path) => path && !packages[path]?.dev && existsSync(join(CHECKOUT, path)),
  )
  const built = readdirSync(join(CHECKOUT, 'dist')).filter(
    (name) => !['bench', 'web', 'packaging'].includes(name),
  )
  for (const path of [
    'package.json',
    'contrib',
    'languages',
    ...built.map((name) => `dist/${name}`),
    ...needed,
  ])
    tree.copy(path, `${HOME}/${path}`)
  tree.write('usr/bin/poebond', `#!/bin/sh\nexec /usr/bin/node /${MAIN} "$@"\n`, 0o755)
}

async function addDocuments(tree: Tree, version: string, description: string): Promise<void> {
  tree.copy('CHANGELOG.md', 'usr/share/doc/poebond/CHANGELOG.md')
  tree.write('usr/share/doc/poebond/changelog.gz', gzipSync(read('CHANGELOG.md'), { level: 9 }))
  tree.copy('docs', 'usr/share/doc/poebond/docs')
  tree.write('usr/share/doc/poebond/README.md', read('README.md'))
  tree.write(
    'usr/share/doc/poebond/copyright',
    `${read('LICENSE')}\nEach folder in /${HOME}/node_modules has its own licence.\n`,
  )
  tree.link('usr/share/doc/poebond/contrib', '../../../lib/poebond/contrib')
  tree.write(
    'usr/share/man/man1/poebond.1.gz',
    gzipSync(await manualPage(version, description), { level: 9 }),
  )
  for (const [shell, path] of Object.entries(COMPLETIONS)) {
    const env = { ...process.env, SHELL: `/bin/${shell}`, ZSH_NAME: undefined }
    tree.write(path, execFileSync(process.execPath, [join(tree.root, MAIN), 'completion'], { env }))
  }
}

/** Debian asks for one in its own form. What changed is in the project's. */
function debianChangelog(version: string): string {
  const maintainer = /^Maintainer: (.*)/m.exec(read('packaging/debian/control'))?.[1]
  const date = statSync(join(CHECKOUT, 'CHANGELOG.md')).mtime.toUTCString().replace('GMT', '+0000')
  return `poebond (${version}) unstable; urgency=medium\n\n  * Built from the project's checkout. See changelog.gz.\n\n -- ${maintainer}  ${date}\n`
}

const { out, revision } = parseArgs({
  options: { out: { type: 'string', default: '.' }, revision: { type: 'string', default: '1' } },
}).values
const manifest: { version: string; description: string } = JSON.parse(read('package.json'))
const version = `${manifest.version}-${revision}`
const architecture = execFileSync('dpkg', ['--print-architecture'], { encoding: 'utf8' }).trim()
const file = resolve(out, `poebond_${version}_${architecture}.deb`)

process.umask(0o022)
const tree = new Tree()
try {
  addProgram(tree)
  await addDocuments(tree, manifest.version, manifest.description)
  tree.write('usr/share/doc/poebond/changelog.Debian.gz', gzipSync(debianChangelog(version), { level: 9 }))
  tree.write('usr/share/lintian/overrides/poebond', read('packaging/debian/lintian-overrides'))
  const unit = systemdUnit({ node: '/usr/bin/node', main: `/${MAIN}`, dir: PACKAGE_FOLDER })
  tree.write('lib/systemd/system/poebond.service', `${unit}\n`)
  const facts = `Version: ${version}\nArchitecture: ${architecture}\nInstalled-Size: ${tree.kibibytes}\n`
  tree.write('DEBIAN/control', read('packaging/debian/control').replace('\n', `\n${facts}`))
  tree.write('DEBIAN/md5sums', tree.sums.join(''))
  for (const name of ['postinst', 'prerm', 'postrm'])
    tree.write(`DEBIAN/${name}`, read(`packaging/debian/${name}`), 0o755)
  chmodSync(tree.root, 0o755)
  mkdirSync(out, { recursive: true })
  execFileSync('dpkg-deb', ['--root-owner-group', '--build', tree.root, file])
  process.stdout.write(`${file}\n`)
} finally {
  rmSync(tree.root, { recursive: true, force: true })
}
