export * from './mint.ts' // MOVED
