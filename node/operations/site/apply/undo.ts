import { readdir, rm, rmdir } from 'node:fs/promises'
import { basename, dirname, join, resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { Fault } from '../../../../base/fault.ts'
import type { Config } from '../../../settings.ts'
import { realPath } from '../system.ts'
import { asText, type Bytes, type Edit, linesOf, readBytes, readOwned, writeBytes } from './edits.ts'
import { type Run, readJournal, writeJournal } from './journal.ts'
import { merge } from './merge.ts'
import type { NodeService } from './node-service.ts'
import { configIn } from './plan.ts'
import { hasSystemd, run, waitUntil } from './processes.ts'
import type { Program, Reverted } from './program.ts'
import { isMailServer, programAt } from './site.ts'
import { check, type Progress, reload } from './steps.ts'

export interface UndoPlan {
  readonly runs: readonly Run[]
  /** The runs that stay. Only one that was cut short is undone alone. */
  readonly earlier: readonly Run[]
  readonly programs: readonly Program[]
  readonly edits: readonly Edit[]
  /** Whether the spool loses its way back into the mail server. */
  readonly endsSpool: boolean
  readonly notes: readonly string[]
}

/** The spool is taken to be stuck once no copy has left it for this long. */
const STUCK_SECONDS = 20

/** Reads the journal and the files, and changes nothing. */
export async function planUndo({ folder }: NodeService): Promise<UndoPlan> {
  const journal = await readJournal(folder)
  const earlier = journal.at(-1)?.stage === 'done' ? [] : journal.slice(0, -1)
  const runs = journal.slice(earlier.length)
  const made = runs.flatMap(({ edits }) => edits)
  const places = new Map(runs.flatMap((one) => one.places).map((place) => [place.join(), place]))
  const programs = [...places.values()].map((place) => programAt(...place))
  const toml = realPath(folder.configPath)
  const config = await folder.config()

  const files: Reverted = new Map()
  const edited = new Set<string>()
  for (const { path, before, after, kind } of made.toReversed()) {
    const now = files.has(path) ? (files.get(path) ?? null) : await readBytes(path)
    // The operator may have chosen settings since that need ours, as the level "ask" needs the spool.
    const allows = (text: string): boolean => path !== toml || !Array.isArray(configIn(asText(text), folder))
    if (kind === 'site' && now !== null) {
      const { text, isWhole } = merge(after ?? '', before ?? '', now, allows)
      files.set(path, before === null && text === '' ? null : text)
      if (!isWhole) edited.add(path)
    } else files.set(path, now === after || kind === 'compiled' ? before : now)
  }
  const next = files.has(toml) ? (configIn(asText(files.get(toml) ?? null), folder) as Config) : config
  const first = (path: string): Edit => made.find((edit) => edit.path === path) as Edit
  const isAsItWas = (path: string): boolean => files.get(path) === first(path).before
  if (![...files.keys()].every(isAsItWas))
    for (const server of programs.filter(isMailServer))
      await server.revertEdited?.(files, config.milter, next.milter)
  for (const path of edited)
    if (path !== toml) assertNoneOfOurs(path, files.get(path) ?? null, first(path).before)

  const sockets = [next.milter.listen, next.milter.listen_last].flatMap((one) =>
    one && 'path' in one ? dirname(one.path) : [],
  )
  const isNeeded = ({ path, before, after }: Edit): boolean =>
    before === null &&
    ((next.recall.dovecot_url !== undefined &&
      edited.has(toml) &&
      path === resolve(folder.path, next.recall.dovecot_key_file)) ||
      sockets.some((one) => after?.includes(`ReadWritePaths=-${one}\n`)))
  const notes = edited.has(toml)
    ? [`${toml} keeps the settings that you have changed since, and those that yours need.`]
    : []
  const edits: Edit[] = []
  for (const [path, after] of files) {
    const edit = first(path)
    const { bytes: before = null, ...ownership } = (await readOwned(path)) ?? {}
    if (before !== after && !isNeeded(edit)) edits.push({ ...edit, ...ownership, before, after })
    // SpamAssassin reads every .cf file, so one that stays still counts.
    if (edit.kind === 'own' && after !== null && !isAsItWas(path))
      notes.push(`${path} stays, since it has been edited.`)
  }
  const losesListener = edits.some(({ path, before, after }) => {
    const port =
      config.spool.deliver_to && 'port' in config.spool.deliver_to && `:${config.spool.deliver_to.port} inet`
    return port && isMasterCf(path) && before?.includes(port) && !after?.includes(port)
  })
  const endsSpool =
    config.spool.deliver_to !== undefined &&
    (losesListener || !isDeepStrictEqual(config.spool.deliver_to, next.spool.deliver_to))
  if (endsSpool) notes.push('Any mail that the node holds is first sent on to its recipients.')
  if (earlier.length > 0)
    notes.push('This puts back only the run that was cut short. Another --undo takes back those before it.')
  return { runs, earlier, programs, edits, endsSpool, notes }
}

const isMasterCf = (path: string): boolean => basename(path) === 'master.cf'

/** Lines of ours that the operator has edited are theirs to remove. */
function assertNoneOfOurs(path: string, text: Bytes, original: Bytes): void {
  const theirs = new Set(linesOf(original ?? '').map((line) => line.trim()))
  const left = linesOf(text ?? '').find((line) => /poebond/i.test(line) && !theirs.has(line.trim()))
  if (left === undefined) return
  const advice = `Take those lines out yourself, and run this again. The file as it first was is ${path}.before-poebond.`
  throw new Fault(
    'usage',
    `${path}: what "poebond setup" wrote has been edited, at or after this line:\n${asText(left).trim()}\n${advice}`,
  )
}

/** Sends on every copy, and waits until the mail server has them all. */
async function emptySpool({ api }: NodeService, progress: Progress): Promise<void> {
  // Another host on the same store goes on working the spool.
  if ((await api.hostsRunning()) > 1) return
  const released = new Set<string>()
  for (let ids = await api.copies(); ids.length > 0; ids = await api.copies()) {
    for (const id of ids.filter((one) => !released.has(one))) await api.settle(id, 'release')
    for (const id of ids) released.add(id)
    const hasMoved = async (): Promise<boolean> =>
      !isDeepStrictEqual((await api.copies()).sort(), ids.toSorted())
    if (!(await waitUntil(STUCK_SECONDS, hasMoved)))
      throw new Fault(
        'usage',
        'the spool has mail that does not leave it. "poebond spool list" says why. Mend that or drop the mail, and run this again.',
      )
  }
  if (released.size > 0) progress(`Copies sent on from the spool: ${released.size}.`)
}

/** If it is cut short, it can be planned and run again. If a step fails after a whole run, the site stays joined. */
export async function undo(node: NodeService, plan: UndoPlan, progress: Progress): Promise<void> {
  const { runs, programs, edits } = plan
  const { stage, wasRunning: ranBefore } = runs.at(-1) as Run
  const isLive = stage === 'live' || stage === 'done'
  const touchesNode =
    stage !== 'writing' && runs.some((one) => !one.wasRunning || one.edits.some(({ path }) => isNodes(path)))
  function isNodes(path: string): boolean {
    return dirname(path) === node.folder.path || path === realPath(node.folder.configPath)
  }
  const shouldRun = stage === 'done' ? runs[0]?.wasRunning && node.isRunning() : ranBefore
  const endsNode = stage === 'done' && touchesNode && !shouldRun && node.isRunning()
  const drains = (plan.endsSpool && isLive) || endsNode
  if (touchesNode) await node.assertCanStop()
  if (drains && !(await node.api.answers())) await node.start()
  if (drains) await emptySpool(node, progress)

  // The mail server first stops calling the node. What the node took meanwhile still needs the spool's listener.
  const servers = programs.filter(isMailServer)
  const isCall = ({ path, kind }: Edit): boolean =>
    kind === 'site' &&
    !isMasterCf(path) &&
    servers.some(({ conf }) => path.startsWith(realPath(conf).replace(/\.mc$/, '')))
  const written: Edit[] = []
  async function putBack(some: readonly Edit[], affected: readonly Program[]): Promise<void> {
    for (const edit of some) {
      written.push(edit)
      await writeBytes(edit.path, edit.after, edit)
    }
    for (const program of affected) if (stage === 'done') await check(program, ' without the node')
    for (const program of affected) if (isLive) await reload(program, progress)
  }
  try {
    if (drains) {
      await putBack(edits.filter(isCall), servers)
      await emptySpool(node, progress)
    }
    const rest = edits.filter((edit) => !written.includes(edit) && edit.kind !== 'copy')
    await putBack(
      rest,
      programs.filter((one) => !drains || !isMailServer(one) || rest.some(({ path }) => isMasterCf(path))),
    )
  } catch (error) {
    if (stage === 'done') {
      for (const edit of written.reverse()) await writeBytes(edit.path, edit.before, edit)
      for (const program of programs) await program.reload().catch(() => {})
    }
    throw error
  }

  if (touchesNode) {
    await (shouldRun ? node.restart() : node.stop())
    progress(`The node is ${shouldRun ? 'restarted' : 'stopped'}.`)
    if (!shouldRun && node.unit && stage === 'done')
      progress(`It starts again at boot, unless you run "systemctl disable ${node.unit}".`)
  }
  await putBack(
    edits.filter(({ kind }) => kind === 'copy'),
    [],
  )
  for (const { path } of runs.flatMap((one) => one.edits)) await rm(`${path}.poebond-new`, { force: true })
  const { milter } = await node.folder.config()
  const inUse = [milter.listen, milter.listen_last].map((one) => one && 'path' in one && dirname(one.path))
  for (const path of runs.flatMap(({ folders }) => folders).reverse())
    if (!inUse.includes(path)) await removeIfUnused(path)
  if (hasSystemd() && edits.some(({ path }) => path.startsWith('/etc/systemd/')))
    await run('systemctl', 'daemon-reload')
  await writeJournal(node.folder, plan.earlier)
}

/** A folder stays if it has more than sockets and locks, as a queue of reports that have not been sent does. */
async function removeIfUnused(folder: string): Promise<void> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => [])
  if (!entries.every((entry) => entry.isSocket() || /^(?:\w+\.lock|status)$/.test(entry.name))) return
  for (const { name } of entries) await rm(join(folder, name))
  await rmdir(folder).catch(() => {})
}
