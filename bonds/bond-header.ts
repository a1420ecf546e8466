export * from './bond.ts' // MOVED
