import { z } from 'zod'

// Each setting is described once, where it is declared. New config files and the reference page come from that.

export interface SettingNote {
  readonly about: string
  /** The default, or an example for a setting that has none. */
  readonly shown: unknown
  readonly isDefault: boolean
}

const notes = new Map<z.ZodType, SettingNote>()

export function noteOn(schema: z.ZodType): SettingNote | undefined {
  return notes.get(schema)
}

export function noted<S extends z.ZodType>(schema: S, note: SettingNote): S {
  notes.set(schema, note)
  return schema
}

export function setting<S extends z.ZodType>(
  schema: S,
  fallback: z.input<S>,
  about: string,
): z.ZodPrefault<S> {
  return noted(schema.prefault(fallback as never), { about, shown: fallback, isDefault: true })
}

export function optional<S extends z.ZodType>(
  schema: S,
  example: z.input<S>,
  about: string,
): z.ZodOptional<S> {
  return noted(schema.optional(), { about, shown: example, isDefault: false })
}

export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  return z
    .strictObject(shape, { error: 'is a section: write its name in square brackets' })
    .prefault({} as never)
}
