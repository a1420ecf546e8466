export * from './network.ts' // MOVED
