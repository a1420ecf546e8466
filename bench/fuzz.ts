import { readdirSync, readFileSync } from 'node:fs'
import { PATHS } from './fuzz/paths.ts'
import { startTarget } from './fuzz/target.ts'
import { hostileTexts } from './fuzz/texts.ts'
import { inSequence, type Measurement, median } from './measure.ts'
import { type Defer, MAIN } from './process.ts'

const [RUNS, SEED] = [Number(process.env.RUNS ?? 100), Number(process.env.SEED ?? 1)]
/** A parser's whole budget for a message. */
const MAX_MS = 1000

/** To the nanosecond, unlike `processorMs`, but without the threads that have ended. */
function threadsMs(pid: number): Map<string, number> {
  const read = (id: string): number =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8'), 10)
  return new Map(readdirSync(`/proc/${pid}/task`).map((id) => [id, read(id) / 1e6]))
}

/** Searches each path for the text that costs the node most, and checks that ordinary mail is then treated as before. */
export default async function (folder: string, defer: Defer): Promise<Measurement[]> {
  const target = await startTarget(folder, defer, MAIN)
  const before = JSON.stringify(await target.ordinaryMail())
  const found: { name: string; ms: number; plain: number }[] = []
  let changed = 0
  for (const [index, [name, { bytes, send }]] of Object.entries(PATHS).entries()) {
    if (!name.includes(process.env.ONLY ?? '')) continue
    async function cost(text: string): Promise<number> {
      const start = threadsMs(target.pid)
      await send(target, text)
      const spent = [...threadsMs(target.pid)].reduce((sum, [id, ms]) => sum + ms - (start.get(id) ?? 0), 0)
      if (JSON.stringify(await target.ordinaryMail()) !== before) changed++
      return spent
    }
    const typical = async (text: string): Promise<number> => median(await inSequence(5, () => cost(text)))
    const tried: { text: string; ms: number }[] = []
    for (const text of hostileTexts(RUNS, bytes, SEED + index)) tried.push({ text, ms: await cost(text) })
    const costliest = tried.sort((a, b) => b.ms - a.ms).slice(0, 3)
    for (const one of costliest) one.ms = await typical(one.text)
    const [{ text, ms }] = costliest.sort((a, b) => b.ms - a.ms) as [(typeof tried)[number]]
    const shape = JSON.stringify(text.replace(/(.{1,50}?)\1{3,}/gs, '{$1}').slice(0, 50))
    const plain = await typical('a'.repeat(bytes).replace(/.{76}/g, bytes > 100_000 ? '$&\r\n' : '$&'))
    found.push({ name: `${name}: ${shape}`, ms, plain })
  }
  const stopped = readFileSync(target.log, 'utf8').match(/"over-limit".*a parser was stopped/g) ?? []
  return [
    { name: 'paths', value: found.length, unit: `with ${RUNS} texts each` },
    { name: 'times that ordinary mail was then treated otherwise', value: changed, unit: '', atMost: 0 },
    { name: 'proofs that used up their budget', value: stopped.length, unit: '' },
    ...found
      .sort((a, b) => b.ms - a.ms)
      .slice(0, Number(process.env.TOP ?? 12))
      .map(({ name, ms, plain }) => ({
        name,
        value: ms,
        unit: `ms, against ${plain.toFixed(1)} plain`,
        atMost: MAX_MS,
      })),
  ]
}
