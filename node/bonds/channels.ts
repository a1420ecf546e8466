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

/** What a ledger sends to one ISP and not to all: releases, direct revocations, and answers to hints. */
export function channelsOf(
  ledger: Pick<Ledger, 'outbox' | 'wallet' | 'surrenders' | 'hinting' | 'surrender'>,
): Channel<unknown, object>[] {
  const { surrenders, hinting } = ledger
  const releases: Channel<BondRelease> = {
    name: 'release',
    shape: bondReleaseShape,
    outbox: ledger.outbox,
    accept: ({ bond, release }) => ledger.wallet.release(bond, release),
  }
  const revocations: Channel<DirectRevocation, Surrender> = {
    name: 'revocation',
    feature: 'surrenders',
    shape: directRevocationShape,
    answer: surrenderShape,
    outbox: {
      firstForEachOrigin: () => surrenders.outbox.firstForEachOrigin(),
      waitingFor: (origin, limit) => surrenders.outbox.waitingFor(origin, limit),
      async acknowledge(parcels: readonly (Addressed & Unanswered)[], answers) {
        await Promise.all(
          parcels.map((parcel, index) => surrenders.takeAnswer(parcel, answers[index] ?? 'no answer')),
        )
      },
    },
    accept: (revocation) => ledger.surrender(revocation),
  }
  const clashes: Channel<{ other: Signed }> = {
    name: 'clash',
    feature: 'hints',
    shape: convert(
      signedShape,
      (other) => ({ other }),
      ({ other }) => other,
    ),
    outbox: hinting.outbox,
    accept: ({ other }) => hinting.accept(other),
  }
  return [releases, revocations, clashes]
}
