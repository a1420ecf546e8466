export * from '../check-stamp.ts' // MOVED
