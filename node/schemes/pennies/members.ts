export { withdraw } from './bank.ts' // LEGACY
