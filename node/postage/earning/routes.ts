export { addEarning, type EarningRoutes } from './earning.ts' // LEGACY
