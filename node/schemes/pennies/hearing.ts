export { handOver } from './inbox.ts' // LEGACY
