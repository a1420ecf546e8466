import type { Seconds } from '../../base/time.ts'
import type { Problem } from '../http/languages.ts'
import type { Draw } from '../http/pages.tsx'

/** A part of a user's own page that a scheme contributes. The page's link has proved whose `mailbox` it is. */
export interface UserCard {
  /** The id of its element, and the value of the field `card` in each of its forms. */
  readonly name: string
  open(mailbox: string): Promise<Draw>
  /** The page is then shown again at this card, which must itself say what has changed. A problem is shown above it, at `#news`. */
  submit(mailbox: string, fields: Readonly<Record<string, string>>): Promise<Problem | undefined>
  /** Takes back what a thief may have asked for here since this time, and names each such thing for the operator. */
  undoSince?(mailbox: string, since: Seconds, isDry: boolean): Promise<string[]>
}
