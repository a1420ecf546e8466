export * from './statement.ts' // MOVED
