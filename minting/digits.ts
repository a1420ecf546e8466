/** The characters that the reference tool allows in a stamp's last two fields. */
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'

export const DIGIT_BITS = 6

/** The character code for the lowest six bits of a number. */
export function digitCode(value: number): number {
  return DIGITS.charCodeAt(value & 63)
}

export function randomDigits(count: number): string {
  return String.fromCharCode(...crypto.getRandomValues(new Uint8Array(count)).map(digitCode))
}
