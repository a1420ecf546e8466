import { Refusal } from '../../../base/refusal.ts'
import type { Network } from '../../../bonds/network.ts'
import {
  announcedTariff,
  type Grade,
  meets,
  quickestWork,
  type Tariff,
  takesPostage,
  tariffInWords,
  tariffOf,
  usualGrade,
} from '../../../bonds/tariff.ts'
import { WORK_NAMES, type WorkName } from '../../../bonds/work/work.ts'
import type { ConfigOf } from '../../config/setting.ts'
import type { Isps } from '../../network/isps.ts'
import type { bondSections } from '../settings.ts'
import { EMPTY } from '../wallet/pool.ts'

/** By default a receiver can make us do 16 times the work of the network's bond. */
const SPARE_BITS = 4
const MAX_LISTED = 100

/** What to mint for a receiver. It is nothing if the network's own bond will do. */
type Wanted = Grade | 'too-dear' | undefined

interface Deps {
  readonly network: Network
  readonly isps: Pick<Isps, 'correspondents'>
  readonly settings: ConfigOf<typeof bondSections>['minting']
}

/** The prices of the ISPs that our users write to, and which of them we mint for. */
export class Demand {
  readonly #deps: Deps
  /** The pool is looked at often, and there may be thousands of lists of features. */
  readonly #tariffs = new WeakMap<readonly string[], Tariff>()

  constructor(deps: Deps) {
    this.#deps = deps
  }

  /** It is in the kind of work that is quicker for us. */
  gradeFor(asked: Tariff): Wanted {
    const { network } = this.#deps
    if (meets(usualGrade(network), asked)) return undefined
    // A wallet takes nothing that is cheaper than the network's bond.
    const [least, most] = [tariffOf(network), this.#limits()]
    const tariff = {
      ...asked,
      sha1: Math.max(asked.sha1, least.sha1),
      argon2id: Math.max(asked.argon2id, least.argon2id),
    }
    const work = quickestWork(
      tariff,
      'server',
      WORK_NAMES.filter((one) => tariff[one] <= most[one]),
    )
    return work ? `${work}:${tariff[work]}` : 'too-dear'
  }

  /** The network's own, and each dearer one that we mint. */
  grades(): (Grade | undefined)[] {
    const wanted = new Set<Wanted>([undefined, ...this.#asked().map(({ tariff }) => this.gradeFor(tariff))])
    return [...wanted].filter((grade) => grade !== 'too-dear')
  }

  /** Some of those who ask more than we mint. */
  tooDear(): { domain: string; asks: string }[] {
    return this.#asked()
      .filter(({ tariff }) => this.gradeFor(tariff) === 'too-dear')
      .slice(0, MAX_LISTED)
      .map(({ domain, tariff }) => ({ domain, asks: tariffInWords(tariff) }))
  }

  /** Says more of why no bond was free for a receiver, if it asks for a dearer one than the network's. */
  explainLack(domain: string, tariff: Tariff, lack: Refusal): Refusal {
    const grade = this.gradeFor(tariff)
    const asks = `${domain} asks for ${tariffInWords(tariff)}`
    if (grade === undefined) return lack
    // The pool may be full of cheaper bonds.
    const detail = lack.detail.replace(EMPTY.detail, 'the pool has none at that price')
    if (grade !== 'too-dear') return new Refusal(lack.reason, `${asks}, and at that price ${detail}`)
    const most = tariffInWords({ ...this.#limits(), captcha: false })
    return new Refusal(
      'price-too-high',
      `${asks}, and this node mints at most ${most}; see minting.max_sha1_bits`,
    )
  }

  #limits(): Record<WorkName, number> {
    const { network, settings } = this.#deps
    const { sha1, argon2id } = tariffOf(network)
    return {
      sha1: settings.max_sha1_bits ?? sha1 + SPARE_BITS,
      argon2id: settings.max_argon2id_bits ?? argon2id + SPARE_BITS,
    }
  }

  #asked(): { domain: string; tariff: Tariff }[] {
    const { isps, network } = this.#deps
    return isps.correspondents().map(({ domain, features }) => {
      const tariff =
        this.#tariffs.get(features) ??
        announcedTariff(network, takesPostage(features, 'bond') ? features : [])
      this.#tariffs.set(features, tariff)
      return { domain, tariff }
    })
  }
}
