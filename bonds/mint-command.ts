export * from './stamp.ts' // MOVED
