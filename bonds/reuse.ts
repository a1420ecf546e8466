export * from './pledge.ts' // MOVED
