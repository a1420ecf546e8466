export * from './load.ts' // MOVED
