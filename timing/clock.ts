import type { Clock } from '../bonds/time.ts'

export const systemClock: Clock = () => Math.floor(Date.now() / 1000)
