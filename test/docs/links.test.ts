import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'

const root = fileURLToPath(new URL('../..', import.meta.url))
const manual = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => join('docs', name))

const prose = (page) => readFileSync(join(root, page), 'utf8').replace(/^ *```.*?^ *```/gms, '')

/** As GitHub makes them: lower case, no punctuation, and a number after a repeat. */
function anchors(page) {
  const slugs = [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  )
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length
    return repeats ? `${slug}-${repeats}` : slug
  })
}

function relativeLinks(page) {
  const text = prose(page).replace(/`[^`]*`/g, '')
  return [...text.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)/gm)]
    .map(([, inline, reference]) => inline ?? reference)
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => {
      const [path, anchor] = link.split('#')
      return { link, file: path ? join(dirname(page), path) : page, anchor }
    })
}

test.each(['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', 'SECURITY.md', ...manual])(
  'every relative link and anchor in %s resolves',
  (page) => {
    const broken = relativeLinks(page).filter(
      ({ file, anchor }) => !existsSync(join(root, file)) || (anchor && !anchors(file).includes(anchor)),
    )
    expect(broken.map(({ link }) => link)).toEqual([])
  },
)

test('the README links every page, and "How it works" first', () => {
  const files = relativeLinks('README.md').map(({ file }) => file)
  expect(files[0]).toBe('docs/how-it-works.md')
  expect(files).toEqual(expect.arrayContaining(manual))
})
