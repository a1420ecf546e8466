type Offer = (words: string[]) => void
type Usual = (then: (error: Error | null, words?: string[]) => void) => void

/** The words that yargs would offer a shell, less the name that it gives a default command. */
export function complete(_word: string, _args: unknown, usual: Usual, offer: Offer): void {
  usual((_error, words = []) => offer(words.filter((word) => !word.startsWith('$0'))))
}
