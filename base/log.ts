type Write = (fields: object, message: string) => void

/** Structured logging, in pino's calling convention. */
export interface Log {
  readonly debug: Write
  readonly info: Write
  readonly warn: Write
  readonly error: Write
}

export const silent: Log = { debug() {}, info() {}, warn() {}, error() {} }
