export * from '../domain-stamps.ts' // MOVED
