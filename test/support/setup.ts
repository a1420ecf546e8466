import fc from 'fast-check'
import { vi } from 'vitest'

// A worker loads the dependencies once for all its files, but each file gets the project's own modules afresh.
vi.resetModules()

// The same cases on every run. Set SEED to explore others.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20261221) })
