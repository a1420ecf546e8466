import type { Scheme } from '../scheme.ts'
import { streamSections } from './settings.ts'

/** Limits on what our own users send. */
export const streamScheme: Scheme<typeof streamSections> = {
  sections: streamSections,
  start: async (runtime, shared) => (await import('./start.ts')).startStreams(runtime, shared),
  userRecords: async () => (await import('./user-records.ts')).streamRecords,
}
