import type { Panel } from '../panel.ts'
import { demo } from './demo.tsx'
import { pennies } from './pennies.tsx'

/** In the order of the menu. */
export const PANELS: readonly Panel[] = [pennies, demo]
