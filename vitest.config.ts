import { defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'

const LONG = /\/(?:systemd|apply|install|deb|servers|faults|commands|public|console)\.test\.ts$/

/** So that no long file is left to run alone at the end. */
class LongFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return files.toSorted((a, b) => Number(LONG.test(b.moduleId)) - Number(LONG.test(a.moduleId)))
  }
}

const SOURCE = '{authority,base,bonds,cli,gossip,minting,node,simulations,tickets}/**/*.{ts,tsx}'

/** `npm run test:quick`: the rules and the parsers. Tests that start networks or run many commands are left out. */
const QUICK = [
  'test/{authority,base,tickets}/*',
  'test/bonds/!(check)',
  'test/{docs/links,gossip/validation,limits/fuzz,package/imports}',
  'test/node/{config,message}/*',
  'test/node/bonds/{hints,pool,receiving,stepped-clock,surrenders,toll/toll,wallet}',
  'test/node/captchas/{bond,import,stock}',
  'test/node/mail/{decide,levels/score}',
  'test/node/network/directory',
  'test/node/schemes/{pennies/bank,pennies/paying,streams/accounting,streams/risk,tickets/kits,tickets/register}',
  'test/node/store/{joint,lossless}',
]

export default defineConfig(({ mode }) => ({
  test: {
    include: (mode === 'quick' ? QUICK : ['test/**/*']).map((files) => `${files}.test.ts`),
    globalSetup: ['test/support/build.ts'],
    // A test that runs a command imports none of its source.
    forceRerunTriggers: mode === 'quick' ? [] : [`${import.meta.dirname}/${SOURCE}`],
    reporters: ['default', './test/support/skipped.ts'],
    coverage: {
      include: [SOURCE],
      reporter: ['text-summary', 'html'],
    },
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
}))
