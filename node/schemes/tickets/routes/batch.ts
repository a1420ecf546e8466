import { z } from 'zod'
import { Refusal } from '../../../../base/refusal.ts'
import { MAX_ITEMS } from '../../../../tickets/answers.ts'

/** The body of a batch. Its items are described here and judged by `readItems`, so a bad one fails alone. */
export function batchOf(item: z.ZodType) {
  const { $schema: _, ...described } = z.toJSONSchema(item, { io: 'input' })
  return z.object({ items: z.array(z.unknown().meta(described as z.GlobalMeta)).max(MAX_ITEMS) })
}

export function readItems<Item>(item: z.ZodType<Item>, { items }: { items: unknown[] }): (Item | Refusal)[] {
  return items.map((raw) => {
    const { data, error } = item.safeParse(raw)
    if (!error) return data
    const faults = error.issues.map(({ path, message }) => `${path.join('.') || 'item'}: ${message}`)
    return new Refusal('malformed', faults.join('; '))
  })
}
