import type { WorldSettings } from '../settings.ts'

/** What an ISP does with mail that has no pass: it refuses it, marks it for its filter, or runs no node at all. */
export type Stance = 'enforces' | 'marks' | 'absent'

/** Those that enforce come first, and those without a node last. */
export function stanceOf(
  { isps, adoption, markShare }: Pick<WorldSettings, 'isps' | 'adoption' | 'markShare'>,
  index: number,
): Stance {
  const adopters = Math.round(adoption * isps)
  if (index >= adopters) return 'absent'
  return index < adopters - Math.round(markShare * adopters) ? 'enforces' : 'marks'
}
