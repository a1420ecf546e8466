import type { Panel } from '../panel.ts'
import { demo } from './demo.tsx'
import { pennies } from './pennies.tsx'
import { streams } from './streams.tsx'
import { tickets } from './tickets.tsx'

/** In the order of the menu. */
export const PANELS: readonly Panel[] = [tickets, streams, pennies, demo]
