import { canonicalAddress, mailboxOf } from '../../bonds/address.ts'

/** Who wrote to whom, and when. People are numbered by their place in `names`. */
export class Letters {
  readonly names: string[] = []
  readonly senders: number[] = []
  readonly recipients: number[] = []
  readonly times: number[] = []
  readonly #numbers = new Map<string, number>()

  add(sender: string, recipient: string, time: number): void {
    this.senders.push(this.#numberOf(sender))
    this.recipients.push(this.#numberOf(recipient))
    this.times.push(time)
  }

  /** The letters' places in the order of time. */
  inOrder(): number[] {
    const { times } = this
    return times.map((_, place) => place).sort((a, b) => (times[a] as number) - (times[b] as number))
  }

  #numberOf(spelled: string): number {
    const known = this.#numbers.get(spelled)
    if (known !== undefined) return known
    const address = canonicalAddress(spelled)
    const name = address ? mailboxOf(address) : spelled.toLowerCase()
    const number = this.#numbers.get(name) ?? this.names.push(name) - 1
    this.#numbers.set(spelled, number).set(name, number)
    return number
  }
}

/** Takes one line of a file, which is neither blank nor a comment. Returns what is wrong with it, if anything. */
export type LineReader = (line: string) => string | undefined
