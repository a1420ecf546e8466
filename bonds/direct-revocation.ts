export * from './surrender.ts' // MOVED
