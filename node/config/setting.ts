import { z } from 'zod'

// Each setting is described once, where it is declared. New config files and the reference page come from that.

interface SettingNote {
  readonly about: string
  /** The default, or an example for a setting that has none. */
  readonly shown: unknown
  readonly isDefault: boolean
  /** For a table: a description of its entries, for the error about a misspelled one. */
  readonly entries?: string
}

export interface Described extends SettingNote {
  /** Empty at the top of the file. */
  readonly section: string
  readonly name: string
}

/** What a feature's sections hold once they are read. */
export type ConfigOf<Sections extends z.ZodRawShape> = Readonly<z.output<z.ZodObject<Sections>>>

const notes = new Map<z.ZodType, SettingNote>()

/** Every setting, in the order of the file. */
export function describeSettings({ shape }: z.ZodObject, section = ''): Described[] {
  return Object.entries(shape).flatMap(([name, schema]) => {
    const note = notes.get(schema)
    return note ? { ...note, section, name } : describeSettings(schema.unwrap(), name)
  })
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
  entries?: string,
): z.ZodOptional<S> {
  return noted(schema.optional(), { about, shown: example, isDefault: false, entries })
}

export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  return z
    .strictObject(shape, { error: 'is a section: write its name in square brackets' })
    .prefault({} as never)
}
