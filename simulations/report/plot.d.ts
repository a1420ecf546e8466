/** The types of the bundle that `web/bundle.ts` makes. */
declare module '#assets/plot.js' {
  export * from '@observablehq/plot'
  export { parseHTML } from 'linkedom'
}
