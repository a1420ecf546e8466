import type { AnyStatement } from '../../bonds/any-statement.ts'
import type { Sampling } from '../../node/bonds/evidence/sightings.ts'
import type { DefenceName } from '../scenario.ts'

/** A defence is no code of its own. It only sets what the one ledger is asked, and what gets between nodes. */
export interface Defence {
  /** Whether receivers ask for a bond. If they do not, nobody has to pay for one. */
  readonly asksPostage: boolean
  readonly carries: readonly AnyStatement['kind'][]
  readonly sampling: Sampling
}

export const DEFENCE_MEANINGS: Record<DefenceName, string> = {
  none: 'Nobody asks for postage.',
  local: 'Each ISP checks bonds against its own register, and there is no gossip.',
  paper: 'Revocations and convictions are gossiped, as Taylor and Herath propose.',
  full: 'Sightings are gossiped too, so double use shows before anyone complains. This is what a node runs.',
}

const NO_SIGHTINGS: Sampling = { first: 0, share: 0 }

export function defenceOf(name: DefenceName, sampling: Sampling): Defence {
  const defences: Record<DefenceName, Defence> = {
    none: { asksPostage: false, carries: [], sampling: NO_SIGHTINGS },
    local: { asksPostage: true, carries: [], sampling: NO_SIGHTINGS },
    paper: { asksPostage: true, carries: ['member', 'revocation', 'conviction'], sampling: NO_SIGHTINGS },
    full: {
      asksPostage: true,
      carries: ['sighting', 'hints', 'member', 'revocation', 'conviction'],
      sampling,
    },
  }
  return defences[name]
}
