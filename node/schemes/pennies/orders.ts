export { rule } from './bank.ts' // LEGACY
