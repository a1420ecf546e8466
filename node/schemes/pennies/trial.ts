export { openTrialBank, type TrialIsp } from './inbox.ts' // LEGACY
