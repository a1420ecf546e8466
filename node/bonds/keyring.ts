import { Refusal } from '../../base/refusal.ts'
import type { Backing } from '../../bonds/bond.ts'
import { fingerprint, type Key, type Signer } from '../../bonds/keys.ts'
import type { Pledge } from '../../bonds/pledge.ts'
import { extensionValue, parseStamp } from '../../bonds/stamp.ts'
import type { Reader } from '../store/store.ts'
import { isConvicted } from './evidence/convictions.ts'

/**
 * The keys that are ours. Around a change of key there are several: each settles the mail that was
 * pledged to it and pledges the bonds that are bound to it, but new stamps are for the current one.
 */
export class Keyring {
  readonly current: Signer
  /** Their bonds are pledged first, since they will expire first. */
  readonly others: readonly Signer[]
  readonly all: readonly Signer[]

  constructor(current: Signer, others: readonly Signer[] = []) {
    this.current = current
    this.others = others
    this.all = [current, ...others]
  }

  find(key: Key): Signer | undefined {
    return this.all.find((signer) => signer.key === key)
  }

  /** The key that signs releases and revocations of this pledge. */
  receiverOf({ receiver }: Pledge): Signer {
    return this.find(receiver) ?? this.current
  }

  /** The key that a proof of effort names. One that names none of ours is left for the current key to refuse. */
  boundTo(backing: Backing): Signer {
    if (this.others.length === 0) return this.current
    const named = fingerprintIn(backing)
    return this.all.find(({ key }) => fingerprint(key) === named) ?? this.current
  }

  /** The keys whose bonds a wallet counts: the current one, and any other until it is convicted. */
  async counted(reader: Reader): Promise<Key[]> {
    const keys: Key[] = []
    for (const { key } of this.all) {
      if (key === this.current.key || !(await isConvicted(reader, key))) keys.push(key)
    }
    return keys
  }
}

function fingerprintIn(backing: Backing): string | undefined {
  if (backing.kind === 'captcha') return backing.captcha.imprint.isp
  const stamp = parseStamp(backing.stamp)
  return stamp instanceof Refusal ? undefined : extensionValue(stamp, 'poebond')
}
