export { handIn, pastedStamps } from './stamps.ts' // LEGACY
