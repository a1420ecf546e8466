import { execFileSync } from 'node:child_process'
import type { RunResult } from '../simulations/scenario.ts'
import type { Measurement } from './measure.ts'
import { MAIN } from './process.ts'

/** Loaded before the command, to print what the whole process used as a last line. */
const METER = `data:text/javascript,${encodeURIComponent(`
  import { isMainThread } from 'node:worker_threads'
  if (isMainThread) process.on('exit', () => console.log(JSON.stringify(process.resourceUsage())))
`)}`

function blast(...flags: string[]) {
  const start = performance.now()
  const args = ['--import', METER, MAIN, 'simulate', 'blast', '--json', ...flags]
  const lines = execFileSync(process.execPath, args, { encoding: 'utf8', stdio: 'pipe' }).split('\n', 2)
  const [outcome, usage] = lines.map((line) => JSON.parse(line)) as [RunResult, NodeJS.ResourceUsage]
  return {
    outcome,
    wall: (performance.now() - start) / 1000,
    cpu: (usage.userCPUTime + usage.systemCPUTime) / 1e6,
    megabytes: (usage.maxRSS * 1024) / 1e6,
  }
}

/** The million-message blast, how time grows with messages, and a conviction's spread among real nodes. */
export default async function (): Promise<Measurement[]> {
  const million = blast()
  // With no gossip every message is delivered and stored, so this is where growth would show.
  const small = blast('--defence', 'local', '--bonds', '50').cpu
  const large = blast('--defence', 'local', '--bonds', '200').cpu
  const live = blast('--live')
  const delay = (field: string): number => Number(live.outcome[field] ?? Infinity)
  return [
    { name: '1,000 x 1,000, full: wall time', value: million.wall, unit: 's', atMost: 60 },
    { name: '1,000 x 1,000, full: CPU time', value: million.cpu, unit: 's' },
    { name: '1,000 x 1,000, full: peak memory', value: million.megabytes, unit: 'MB', atMost: 2000 },
    { name: '1,000 x 1,000, full: spam read', value: million.outcome.read, unit: 'messages', atMost: 10 },
    { name: 'CPU time, 200,000 / 50,000 deliveries', value: large / small, unit: 'x', atMost: 4.4 },
    { name: '50 real nodes: wall time', value: live.wall, unit: 's' },
    { name: '50 real nodes: CPU time', value: live.cpu, unit: 's' },
    { name: '50 real nodes: until 95% know', value: delay('secondsTo95Percent'), unit: 's', atMost: 2 },
    { name: '50 real nodes: CPU time until 95% know', value: delay('cpuSecondsTo95Percent'), unit: 's' },
  ]
}
