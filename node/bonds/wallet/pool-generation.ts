export * from './pool.ts' // MOVED
