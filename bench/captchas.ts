import { execFile } from 'node:child_process'
import { generateKeyPairSync, randomBytes } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { Authority } from '../authority/authority.ts'
import { loadGlyphs } from '../authority/glyphs.ts'
import { drawCaptcha, drawPlain } from '../authority/picture.ts'
import { codeOf } from '../base/fault.ts'
import { silent } from '../base/log.ts'
import { must } from '../base/refusal.ts'
import { DAY, systemClock } from '../base/time.ts'
import { ALPHABET, ANSWER_LENGTH, type Captcha, canonicalGuess, openSeal } from '../bonds/captcha.ts'
import { BatchReader } from '../bonds/captcha-batch.ts'
import { ed25519Signer } from '../bonds/keys.ts'
import { networkOf } from '../bonds/network.ts'
import { importBatch } from '../node/captchas/import.ts'
import { openLevelStore } from '../node/store/level.ts'
import { type Measurement, sideBySide, timed } from './measure.ts'

const PICTURES = 200
const BATCH = 10_000
const GUESSES = 50

/** Tesseract's ways to find text that suit one line of it: a block, a line, a word, a raw line. */
const PAGE_MODES = [6, 7, 8, 13]
/** An answer is no word, so the dictionaries could only mislead. */
const NO_DICTIONARY = ['-c', 'load_system_dawg=0', '-c', 'load_freq_dawg=0']
/** In both cases, since a guess may be in either. Its neural engine sometimes does better with no list. */
const ALLOWLIST = ['-c', `tessedit_char_whitelist=${ALPHABET}${ALPHABET.toUpperCase()}`]

const SETTINGS = PAGE_MODES.flatMap((mode) =>
  [ALLOWLIST, []].map((list) => ['--psm', String(mode), ...NO_DICTIONARY, ...list]),
)

const authority = new Authority(generateKeyPairSync('ed25519').privateKey)
const signer = ed25519Signer(generateKeyPairSync('ed25519').privateKey)
const network = networkOf('test', { authorities: new Set([authority.key]) })

/** What Tesseract reads in each of the pictures that a file lists. */
async function tesseract(list: string, setting: readonly string[]): Promise<string[]> {
  const env = { ...process.env, OMP_THREAD_LIMIT: '1' }
  const { stdout } = await promisify(execFile)('tesseract', [list, 'stdout', ...setting], { env }).catch(
    (error) => {
      throw codeOf(error) === 'ENOENT' ? new Error('this benchmark needs the program tesseract') : error
    },
  )
  const pages = stdout.split('\f')
  if (pages.length < PICTURES) throw new Error(`tesseract read ${pages.length} of ${PICTURES} pictures`)
  return pages.map((page) => canonicalGuess(page).replace(/[^a-z0-9]/g, ''))
}

/** The share that any of the settings solves. That is more guesses than a node allows, and the best of them. */
async function percentSolved(folder: string, draw: typeof drawCaptcha): Promise<number> {
  const glyphs = await loadGlyphs()
  const answers = Array.from({ length: PICTURES }, (_, serial) => authority.answer(serial))
  const fileOf = (answer: string): string => join(folder, `${answer}.png`)
  for (const answer of answers) await writeFile(fileOf(answer), draw(glyphs, answer))
  const list = join(folder, 'pictures.txt')
  await writeFile(list, `${answers.map(fileOf).join('\n')}\n`)
  const readings: string[][] = []
  for (const setting of SETTINGS) readings.push(await tesseract(list, setting))
  const solved = answers.filter((answer, page) => readings.some((reading) => reading[page] === answer))
  return (100 * solved.length) / PICTURES
}

async function ocr(folder: string): Promise<Measurement[]> {
  const name = `Tesseract solves, of ${PICTURES}`
  return [
    { name: `${name} undistorted`, value: await percentSolved(folder, drawPlain), unit: '%', atLeast: 50 },
    { name: `${name} CAPTCHAs`, value: await percentSolved(folder, drawCaptcha), unit: '%', atMost: 4.5 },
  ]
}

async function batch(folder: string, file: string): Promise<Measurement[]> {
  const order = { network, domain: 'a.test', key: signer.key, count: BATCH }
  const issuing = await timed(() => writeFile(file, authority.batch(order, 0, systemClock())))
  const store = await openLevelStore(join(folder, 'store'))
  const context = { network, signer, store, clock: systemClock, random: randomBytes, log: silent }
  const importing = await timed(async () =>
    must(await importBatch(context, ['a.test'], createReadStream(file))),
  )
  await store.close()
  return [
    { name: `a batch of ${BATCH}`, value: (await stat(file)).size / 1e6, unit: 'MB' },
    { name: 'issuing it', value: issuing.wall, unit: 's' },
    { name: 'issuing it, CPU', value: issuing.cpu, unit: 's' },
    { name: 'importing it', value: importing.wall, unit: 's' },
    { name: 'importing it, CPU', value: importing.cpu, unit: 's' },
  ]
}

async function firstCaptcha(file: string): Promise<Captcha> {
  const stream = createReadStream(file)
  const reader = new BatchReader(network, stream)
  const imprint = must(await reader.heading()).first
  const { seal } = must(await reader.puzzle())
  stream.destroy()
  return { imprint, seal }
}

/** An ISP that holds a batch can guess without limit. Without Argon2id, a guess would cost one signature check. */
async function guessing(captcha: Captcha): Promise<Measurement[]> {
  let serial = BATCH
  const message = randomBytes(128)
  const signature = signer.sign(message)
  async function cpuOfEach(attempt: () => unknown): Promise<number> {
    const { cpu } = await timed(async () => {
      for (let done = 0; done < GUESSES; done++) await attempt()
    })
    return cpu / GUESSES
  }
  const { guess, check } = await sideBySide(5, {
    guess: () => cpuOfEach(() => openSeal(network, captcha, authority.answer(serial++))),
    check: () => cpuOfEach(() => network.verify(signer.key, message, signature)),
  })
  const expectedGuesses = ALPHABET.length ** ANSWER_LENGTH / 2
  const years = (expectedGuesses * guess) / (365 * DAY)
  return [
    { name: 'one guess, CPU', value: 1000 * guess, unit: 'ms' },
    { name: 'one guess / one signature check', value: guess / check, unit: 'x' },
    { name: 'guessing one CAPTCHA, on average', value: years, unit: 'CPU-years' },
  ]
}

export default async function (folder: string): Promise<Measurement[]> {
  const file = join(folder, 'batch')
  return [
    ...(await ocr(folder)),
    ...(await batch(folder, file)),
    ...(await guessing(await firstCaptcha(file))),
  ]
}
