import fc from 'fast-check'

/** Bytes that mean something to one of our parsers: CBOR's long lengths and open lists, and separators. */
const TELLING = [
  0x00, 0x0a, 0x0d, 0x1b, 0x20, 0x3a, 0x3b, 0x3d, 0x5b, 0x7b, 0x7f, 0x9b, 0x9f, 0xbf, 0xf6, 0xff,
]

const edit = fc.record({
  at: fc.noBias(fc.nat()),
  cut: fc.constantFrom(0, 1, 1, 1, 2, 8, 64, Infinity),
  put: fc.array(fc.oneof(fc.constantFrom(...TELLING), fc.nat(255)), { maxLength: 4 }),
  times: fc.constantFrom(1, 1, 1, 1, 1, 2, 300),
})

function apply(bytes, { at, cut, put, times }) {
  const start = at % (bytes.length + 1)
  const added = Array(times).fill(Buffer.from(put))
  return Buffer.concat([bytes.subarray(0, start), ...added, bytes.subarray(start + cut)])
}

/** A valid input after a few cuts and insertions. These get much further into a parser than random bytes do. */
export function mutationsOf(valid) {
  const original = Buffer.from(valid)
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) => edits.reduce(apply, original))
    .filter((bytes) => !bytes.equals(original))
}
