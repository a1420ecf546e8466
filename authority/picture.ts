import { randomInt } from 'node:crypto'
import { encode } from 'fast-png'
import type { Glyph, Glyphs } from './glyphs.ts'

const WIDTH = 360
const HEIGHT = 100

/** From the middle of one character to the next, in pixels. */
const PITCH = 39
const EM = 58

/** How much ink there is at a pixel, from 0 to 1. */
type Layer = (x: number, y: number) => number

/** From the system's generator: whoever could predict the distortion could undo it. */
function between(least: number, most: number): number {
  return least + ((most - least) * randomInt(2 ** 32)) / 2 ** 32
}

/** A sine of random phase, tabulated for each pixel along the longer side. */
function wave(amplitude: number, shortest: number, longest: number): (at: number) => number {
  const [length, phase] = [between(shortest, longest), between(0, 1)]
  const heights = Float32Array.from(
    { length: WIDTH },
    (_, at) => amplitude * Math.sin(2 * Math.PI * (at / length + phase)),
  )
  return (at) => heights[at] ?? 0
}

/** Softens an edge over one pixel, given the distance from it. */
function edge(inside: number): number {
  return Math.max(0, Math.min(1, inside + 0.5))
}

/** The characters in a row. At a `looseness` of 0 they stand upright and even, as in print. */
function lettering(glyphs: Glyphs, text: string, looseness: number): Layer {
  const left = (WIDTH - PITCH * text.length) / 2
  const jitter = (most: number): number => looseness * between(-most, most)
  const letters = [...text].map((character, place): Glyph => {
    const glyph = glyphs.get(character)
    if (!glyph) throw new RangeError(`"${character}" is not in the CAPTCHA alphabet`)
    const [midX, midY] = [left + PITCH * (place + 0.5) + jitter(1.5), HEIGHT / 2 + jitter(9)]
    const [tilt, size] = [jitter(0.3), EM + jitter(5)]
    const [cos, sin] = [Math.cos(tilt) / size, Math.sin(tilt) / size]
    return (x, y) => glyph((x - midX) * cos + (y - midY) * sin, (y - midY) * cos - (x - midX) * sin)
  })
  return (x, y) => {
    // Only the two nearest characters can reach a point.
    const place = Math.floor((x - left) / PITCH - 0.5)
    return Math.max(letters[place]?.(x, y) ?? 0, letters[place + 1]?.(x, y) ?? 0)
  }
}

function rippled(layer: Layer): Layer {
  const [sideways, upwards] = [wave(2.5, 50, 80), wave(5, 90, 150)]
  return (x, y) => layer(x + sideways(y), y + upwards(x))
}

/**
 * Swaps ink and paper on one side of a line that winds through the text. A reader hardly notices. OCR
 * begins by taking one shade for the background, and then no character is whole.
 */
function halfInverted(layer: Layer): Layer {
  const [swell, chop] = [wave(26, 130, 190), wave(5, 45, 70)]
  return (x, y) => {
    const [ink, swapped] = [layer(x, y), edge(y - HEIGHT / 2 - swell(x) - chop(x))]
    return ink + swapped - 2 * ink * swapped
  }
}

/** Four greys are enough to smooth the edges, and a batch is mostly pictures. */
function png(layer: Layer): Uint8Array {
  const data = new Uint8Array((WIDTH * HEIGHT) / 4)
  for (let pixel = 0; pixel < WIDTH * HEIGHT; pixel++) {
    const grey = Math.round(3 * (1 - layer(pixel % WIDTH, Math.floor(pixel / WIDTH))))
    data[pixel >> 2] = ((data[pixel >> 2] ?? 0) << 2) | grey
  }
  return encode({ width: WIDTH, height: HEIGHT, depth: 2, channels: 1, data }, { zlib: { level: 6 } })
}

/** A new picture of the answer, as a PNG file with nothing in it but pixels. */
export function drawCaptcha(glyphs: Glyphs, answer: string): Uint8Array {
  return png(halfInverted(rippled(lettering(glyphs, answer, 1))))
}

/** The same type with no distortion: the control for any test of OCR. */
export function drawPlain(glyphs: Glyphs, answer: string): Uint8Array {
  return png(lettering(glyphs, answer, 0))
}
