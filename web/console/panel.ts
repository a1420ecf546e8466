import type { ComponentType } from 'preact'

/** A scheme's part of the console. To add one, write a file in `panels/` and list it in `shell.tsx`. */
export interface Panel {
  /** The panel is shown if the node answers this route under `/v1/`. It is also the name of its page. */
  readonly route: string
  readonly title: string
  /** A page of its own, in the menu. */
  readonly Page?: ComponentType<{ about: string }>
  /** Its card on the page of a user's wallet. */
  readonly Wallet?: ComponentType<{ address: string }>
  /** Shown above every page. */
  readonly Banner?: ComponentType
}
