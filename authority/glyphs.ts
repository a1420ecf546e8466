import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { initWasm, Resvg } from '@resvg/resvg-wasm'
import { ALPHABET } from '../bonds/captcha.ts'

/** Under the SIL Open Font License, and drawn so that no two characters look alike: B and 8, S and 5, Z and 2. */
const FONT = '@fontsource/atkinson-hyperlegible-mono/files/atkinson-hyperlegible-mono-latin-700-normal.woff2'

/** The side of a glyph's square, and the size of the type in it, in pixels. */
const SIDE = 80
const EM = 64

/** How much ink there is, from 0 to 1, at a point measured in ems from the middle of a character. */
export type Glyph = (x: number, y: number) => number

export type Glyphs = ReadonlyMap<string, Glyph>

let glyphs: Promise<Glyphs> | undefined

/** The alphabet, in capitals: they differ more from each other and from the digits once they are bent. */
export function loadGlyphs(): Promise<Glyphs> {
  glyphs ??= rasterise()
  return glyphs
}

async function rasterise(): Promise<Glyphs> {
  const { resolve } = createRequire(import.meta.url)
  await initWasm(readFile(resolve('@resvg/resvg-wasm/index_bg.wasm')))
  const font = await readFile(resolve(FONT))
  return new Map([...ALPHABET].map((character) => [character, glyphOf(font, character.toUpperCase())]))
}

function glyphOf(font: Uint8Array, character: string): Glyph {
  const baseline = SIDE / 2 + EM / 3
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${SIDE}" height="${SIDE}">
    <text x="${SIDE / 2}" y="${baseline}" font-size="${EM}" text-anchor="middle">${character}</text>
  </svg>`
  const { pixels } = new Resvg(svg, { font: { fontBuffers: [font] } }).render()
  const ink = Float32Array.from({ length: SIDE * SIDE }, (_, index) => (pixels[4 * index + 3] ?? 0) / 255)
  const between = (index: number, part: number): number =>
    (ink[index] ?? 0) * (1 - part) + (ink[index + 1] ?? 0) * part

  return (x, y) => {
    const across = x * EM + SIDE / 2
    const down = y * EM + SIDE / 2
    if (across < 0 || down < 0 || across >= SIDE - 1 || down >= SIDE - 1) return 0
    const index = Math.floor(down) * SIDE + Math.floor(across)
    const [right, below] = [across % 1, down % 1]
    return between(index, right) * (1 - below) + between(index + SIDE, right) * below
  }
}
