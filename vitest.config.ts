import { defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'

const LONG = /\/(?:install|deb|servers|faults|commands|public|console)\.test\.ts$/

/** So that no long file is left to run alone at the end. */
class LongFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return files.toSorted((a, b) => Number(LONG.test(b.moduleId)) - Number(LONG.test(a.moduleId)))
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Tests wait for conditions, so these limits only end one that has already failed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
    isolate: false,
    // It can be set up only once, so each file needs its own.
    server: { deps: { inline: ['@resvg/resvg-wasm'] } },
    // A CommonJS library is then imported as Node imports it.
    deps: { interopDefault: false },
    restoreMocks: true,
    maxWorkers: 3,
    sequence: { sequencer: LongFirst },
  },
})
