/** The lines that say which tests were skipped, and what they need. Each note is the reason for one test. */
export function skipSummary(notes) {
  if (notes.length === 0) return []
  const rows = [...new Set(notes)].sort().map((note) => {
    const count = notes.filter((other) => other === note).length
    return `${String(count).padStart(5)}  ${note}`
  })
  const packages = new Set(notes.flatMap((note) => /\(Debian: (.*)\)/.exec(note)?.[1].split(' ') ?? []))
  const advice =
    packages.size > 0 ? [`To install the programs: apt install ${[...packages].sort().join(' ')}`] : []
  return [
    'Tests that were skipped:',
    ...rows,
    ...advice,
    'CONTRIBUTING.md says more about what the tests need.',
  ]
}

/** A reporter that ends the run with that summary. A test that a filter left out has no note. */
export default class Skipped {
  onTestRunEnd(files) {
    const notes = files.flatMap((file) =>
      [...file.children.allTests('skipped')].flatMap((test) => test.result().note ?? []),
    )
    for (const line of skipSummary(notes)) console.log(line)
  }
}
