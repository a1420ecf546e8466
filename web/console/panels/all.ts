import type { Panel } from '../panel.ts'
import { demoPanel } from './demo.tsx'
import { penniesPanel } from './pennies.tsx'
import { streamsPanel } from './streams.tsx'
import { ticketsPanel } from './tickets.tsx'

/** In the order of the menu. */
export const PANELS: readonly Panel[] = [ticketsPanel, streamsPanel, penniesPanel, demoPanel]
