import type { Panel } from '../panel.ts'
import { demo } from './demo.tsx'
import { pennies } from './pennies.tsx'
import { streams } from './streams.tsx'

/** In the order of the menu. */
export const PANELS: readonly Panel[] = [streams, pennies, demo]
