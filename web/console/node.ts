import { createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { ListedPeer } from '../../node/operations/peers.ts'
import type { Status } from '../../node/operations/status.ts'
import type { Panel } from './panel.ts'

/** What every page may want to know of the node. The shell keeps it up to date. */
interface Known {
  readonly status: Status
  readonly peers: readonly ListedPeer[]
  /** Those that this node has. */
  readonly panels: readonly Panel[]
}

export const NodeContext = createContext<Known | undefined>(undefined)

export function useNode(): Known {
  const known = useContext(NodeContext)
  if (!known) throw new Error('a page was drawn outside the shell')
  return known
}
