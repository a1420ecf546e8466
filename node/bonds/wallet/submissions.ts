export * from './wallet.ts' // MOVED
