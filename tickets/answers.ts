import { type Reason, Refusal } from '../base/refusal.ts'

export const MAX_ITEMS = 1000

/** A refusal as it travels, for a whole request or for one item of a batch. */
export interface Refused {
  readonly error: { readonly reason: string; readonly detail: string }
}

export interface Results<T> {
  readonly results: readonly (T | Refused)[]
}

export function toResults<T>(outcomes: readonly (T | Refusal)[]): Results<T> {
  return { results: outcomes.map((outcome) => (outcome instanceof Refusal ? { error: outcome } : outcome)) }
}

export function refusalIn({ error }: Refused): Refusal {
  return new Refusal(error.reason as Reason, error.detail)
}

/** The outcome of a batch of one. */
export function only<T>([outcome]: readonly T[]): T {
  return outcome as T
}

/** For a caller that only asks whether something was refused. */
export function onlyRefusal(outcome: unknown): Refusal | undefined {
  return outcome instanceof Refusal ? outcome : undefined
}

/** The outcome of each of `count` items. A refusal of the whole request is a refusal of each. */
export function fromResults<T extends object>(answer: Results<T> | Refusal, count = 0): (T | Refusal)[] {
  if (answer instanceof Refusal) return Array.from({ length: count }, () => answer)
  return answer.results.map((result) => ('error' in result ? refusalIn(result) : result))
}

/** Hands `act` the items that are not refused yet, and puts its outcomes in their places. */
export async function forAccepted<Item, Outcome>(
  items: readonly (Item | Refusal)[],
  act: (accepted: Item[]) => Promise<readonly (Outcome | Refusal)[]>,
): Promise<(Outcome | Refusal)[]> {
  const accepted = items.filter((item): item is Item => !(item instanceof Refusal))
  const outcomes = accepted.length > 0 ? await act(accepted) : []
  let next = 0
  return items.map((item) => (item instanceof Refusal ? item : (outcomes[next++] as Outcome | Refusal)))
}

/** Does a list of any length in batches that a server will take. */
export async function inBatches<Item, Outcome>(
  items: readonly Item[],
  act: (batch: Item[]) => Promise<readonly Outcome[]>,
  most = MAX_ITEMS,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = []
  for (let from = 0; from < items.length; from += most) {
    outcomes.push(...(await act(items.slice(from, from + most))))
  }
  return outcomes
}
