export * from './toll.ts' // MOVED
