export { placeOrder } from './books.ts' // LEGACY
