import { type Signed, signedShape } from '../../bonds/conflict.ts'
import { type Addressed, type BondRelease, bondReleaseShape } from '../../bonds/parcel.ts'
import {
  type DirectRevocation,
  directRevocationShape,
  type Surrender,
  surrenderShape,
} from '../../bonds/surrender.ts'
import { convert } from '../../bonds/wire.ts'
import type { Channel } from '../../gossip/local-node.ts'
import type { Ledger } from './ledger.ts'
import type { Unanswered } from './revocation/revocations.ts'

/**
 * What a ledger sends to one ISP and not to all: releases, direct revocations, and answers to hints.
 * The simulator's cheats pass their own `surrender`.
 */
export function channelsOf(
  ledger: Ledger,
  surrender = (revocation: DirectRevocation) => ledger.revocations.surrender(revocation),
): Channel<unknown, object>[] {
  const { revocations, sightings } = ledger
  const releases: Channel<BondRelease> = {
    name: 'release',
    shape: bondReleaseShape,
    outbox: ledger.outbox,
    accept: ({ bond, release }) => ledger.wallet.release(bond, release),
  }
  const direct: Channel<DirectRevocation, Surrender> = {
    name: 'revocation',
    feature: 'surrenders',
    shape: directRevocationShape,
    answer: surrenderShape,
    outbox: {
      firstForEachOrigin: () => revocations.outbox.firstForEachOrigin(),
      waitingFor: (origin, limit) => revocations.outbox.waitingFor(origin, limit),
      async acknowledge(parcels: readonly (Addressed & Unanswered)[], answers) {
        await Promise.all(
          parcels.map((parcel, index) => revocations.takeAnswer(parcel, answers[index] ?? 'no answer')),
        )
      },
    },
    accept: surrender,
  }
  const clashes: Channel<{ other: Signed }> = {
    name: 'clash',
    feature: 'hints',
    shape: convert(
      signedShape,
      (other) => ({ other }),
      ({ other }) => other,
    ),
    outbox: sightings.outbox,
    accept: ({ other }) => sightings.accept(other),
  }
  return [releases, direct, clashes]
}
