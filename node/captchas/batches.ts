export { listBatches } from './stock.ts' // LEGACY
