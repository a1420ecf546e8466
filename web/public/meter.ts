import { spanInWords } from '../../base/amounts.ts'
import { oddsOf, Speedometer } from '../../minting/rate.ts'
import { element } from './element.ts'

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 })

/** Shows how fast a search goes, and how long it is likely to take. */
export class Meter {
  readonly #bits: number
  readonly #wanted: number
  readonly #speedometer = new Speedometer()
  readonly #began = performance.now()
  #found = 0
  /** Since the last stamp. */
  #tries = 0

  constructor(bits: number, wanted: number) {
    this.#bits = bits
    this.#wanted = wanted
  }

  countTries(tries: number): void {
    this.#speedometer.onTries(tries)
    this.#tries += tries
  }

  countStamp(): void {
    this.#found++
    this.#tries = 0
  }

  /** For all that is wanted, on average. The first moments say too little. */
  get expectedSeconds(): number | undefined {
    const { rate, seconds } = this.#speedometer
    return rate && seconds >= 0.5 ? this.#wanted * oddsOf(this.#bits, rate).meanSeconds : undefined
  }

  draw(): void {
    const expected = this.expectedSeconds
    const rate = this.#speedometer.rate ?? 0
    // A search has no end to count towards. The bar is the chance that it would have ended by now.
    const chance = 1 - Math.exp(-this.#tries / 2 ** this.#bits)
    const worst = `9 in 10 take under ${spanInWords(oddsOf(this.#bits, rate).p90Seconds)}`
    const texts = {
      rate: expected ? compact.format(rate) : '…',
      expected: expected ? spanInWords(expected) : '…',
      worst: !expected ? 'measuring' : this.#wanted === 1 ? worst : `for all ${this.#wanted}`,
      elapsed: minutesAndSeconds((performance.now() - this.#began) / 1000),
      found: `${this.#found} of ${this.#wanted} found`,
      odds: `It is a matter of luck: ${Math.min(99, Math.floor(100 * chance))}% of searches find a stamp by this point.`,
    }
    for (const [id, text] of Object.entries(texts)) element(id).textContent = text
    element<HTMLProgressElement>('chance').value = (this.#found + chance) / this.#wanted
  }
}

function minutesAndSeconds(seconds: number): string {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, '0')}`
}
