import { decode as decodeCbor, encode as encodeCbor, encodeInto } from 'cborg'
import { messageOf } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'

/** How one type is laid out in CBOR. `read` throws on anything else; `decode` makes that a refusal. */
export interface Shape<T> {
  write(value: T): unknown
  read(raw: unknown): T
}

const scratch = new Uint8Array(16 * 1024)

/** CBOR in a buffer that the next call overwrites. Allocating one costs more than hashing what is in it. */
export function borrowedCbor(raw: unknown): Uint8Array {
  try {
    return scratch.subarray(0, encodeInto(raw, scratch).written)
  } catch {
    // Too large for the buffer. Any other error will be thrown again.
    return encodeCbor(raw)
  }
}

export function encode<T>(shape: Shape<T>, value: T): Uint8Array {
  return encodeCbor(shape.write(value))
}

/** Reads untrusted bytes. Every value has one encoding, and any other is refused. */
export function decode<T>(shape: Shape<T>, data: Uint8Array): T | Refusal {
  try {
    const raw: unknown = decodeCbor(data, { strict: true, allowIndefinite: false })
    const value = shape.read(raw)
    if (Buffer.compare(encodeCbor(raw), data) !== 0) throw new Error('not in canonical form')
    return value
  } catch (error) {
    return new Refusal('malformed', messageOf(error))
  }
}

/** Reads bytes that this node encoded itself. */
export function decodeStored<T>(shape: Shape<T>, data: Uint8Array): T {
  return shape.read(decodeCbor(data))
}

function plain<T>(expected: string, fits: (raw: unknown) => boolean): Shape<T> {
  return {
    write: (value) => value,
    read(raw) {
      if (!fits(raw)) throw new Error(`expected ${expected}`)
      return raw as T
    },
  }
}

export function uint(max = Number.MAX_SAFE_INTEGER): Shape<number> {
  return plain(
    `a whole number up to ${max}`,
    (raw) => Number.isInteger(raw) && 0 <= Number(raw) && Number(raw) <= max,
  )
}

/** An instant before the year 2200, so that every one can be shown as a date. */
export const time = uint(Date.UTC(2200, 0) / 1000)

export const flag = plain<boolean>('true or false', (raw) => typeof raw === 'boolean')

export function text(maxBytes: number): Shape<string> {
  return plain(
    `text of up to ${maxBytes} bytes`,
    (raw) => typeof raw === 'string' && Buffer.byteLength(raw) <= maxBytes,
  )
}

export function bytes(min: number, max = min): Shape<Uint8Array> {
  const size = min === max ? min : `${min} to ${max}`
  return plain(`${size} bytes`, (raw) => raw instanceof Uint8Array && min <= raw.length && raw.length <= max)
}

/** Bytes on the wire and hexadecimal in memory, where keys and ids are compared, logged and looked up. */
export function hex(length: number): Shape<string> {
  return convert(
    bytes(length),
    (raw) => Buffer.from(raw.buffer, raw.byteOffset, raw.length).toString('hex'),
    (value) => Buffer.from(value, 'hex'),
  )
}

export function convert<Raw, T>(
  shape: Shape<Raw>,
  read: (raw: Raw) => T,
  write: (value: T) => Raw,
): Shape<T> {
  return { write: (value) => shape.write(write(value)), read: (raw) => read(shape.read(raw)) }
}

export function orAbsent<T>(shape: Shape<T>): Shape<T | undefined> {
  return {
    write: (value) => (value === undefined ? null : shape.write(value)),
    read: (raw) => (raw === null ? undefined : shape.read(raw)),
  }
}

export function list<T>(item: Shape<T>, max: number): Shape<readonly T[]> {
  return {
    write: (values) => values.map((value) => item.write(value)),
    read(raw) {
      if (!Array.isArray(raw) || raw.length > max) throw new Error(`expected a list of up to ${max}`)
      return raw.map((value) => item.read(value))
    },
  }
}

/** An array of the fields' values, in the order in which they are declared. */
export function record<T>(fields: { [Name in keyof T]-?: Shape<T[Name]> }): Shape<T> {
  const names = Object.keys(fields) as (keyof T & string)[]
  return {
    write: (value) => names.map((name) => fields[name].write(value[name])),
    read(raw) {
      if (!Array.isArray(raw) || raw.length !== names.length)
        throw new Error(`expected [${names.join(', ')}]`)
      const value = {} as T
      names.forEach((name, index) => {
        try {
          value[name] = fields[name].read(raw[index])
        } catch (error) {
          throw new Error(`${name}: ${messageOf(error)}`)
        }
      })
      return value
    },
  }
}

/** `[kind, body]`, where the kind chooses the body's shape. */
export function union<T extends { readonly kind: string }>(
  kinds: { [Kind in T['kind']]: Shape<Omit<Extract<T, { kind: Kind }>, 'kind'>> },
): Shape<T> {
  const shapes = new Map(Object.entries(kinds as Record<string, Shape<object>>))
  return {
    write: (value) => [value.kind, shapes.get(value.kind)?.write(value)],
    read(raw) {
      const [kind, body] = Array.isArray(raw) && raw.length === 2 ? raw : []
      const shape = shapes.get(kind)
      if (!shape) throw new Error(`expected one of the kinds ${[...shapes.keys()].join(', ')}`)
      return { kind, ...shape.read(body) } as T
    },
  }
}
