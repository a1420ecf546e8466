export * from './hearsay.ts' // MOVED
