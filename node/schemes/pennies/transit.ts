export { recallOverdue } from './paying.ts' // LEGACY
