export { grant } from './account.ts' // LEGACY
