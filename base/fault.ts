import type { TemporaryReason } from './refusal.ts'

/**
 * Something stopped us from answering at all. Each interface turns a fault into its own kind of error: a
 * `temperror` result, an HTTP status or an exit code.
 */
export class Fault extends Error {
  override readonly name = 'Fault'
  /** `usage` means that a person must change a command or a setting; the rest may pass. */
  readonly reason: TemporaryReason | 'usage'

  constructor(reason: TemporaryReason | 'usage', message: string, cause?: unknown) {
    super(message, { cause })
    this.reason = reason
  }
}

export function temporaryReason(error: unknown): TemporaryReason {
  return error instanceof Fault && error.reason !== 'usage' ? error.reason : 'internal'
}

export function messageOf(error: unknown): string {
  // libp2p rejects with the event that ended a stream.
  if (error instanceof Event) return `ended by the event "${error.type}"`
  return error instanceof Error ? error.message : String(error)
}

/** The `ENOENT` or `LEVEL_LOCKED` of a system or library error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined
}
