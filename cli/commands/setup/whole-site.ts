import { once } from 'node:events'
import { resolve } from 'node:path'
import { createInterface } from 'node:readline'
import { Fault } from '../../../base/fault.ts'
import { Folder } from '../../../node/folder.ts'
import { applySetup } from '../../../node/operations/site/apply/apply.ts'
import { asText, type Edit } from '../../../node/operations/site/apply/edits.ts'
import { lockJournal, readJournal } from '../../../node/operations/site/apply/journal.ts'
import { type NodeApi, NodeService } from '../../../node/operations/site/apply/node-service.ts'
import { type Choices, planSetup } from '../../../node/operations/site/apply/plan.ts'
import { planUndo, undo } from '../../../node/operations/site/apply/undo.ts'
import { asPatch } from '../../../node/operations/site/changes.ts'
import { realPath } from '../../../node/operations/site/system.ts'
import { adminApi } from '../../api.ts'
import { EXIT, type ExitCode, note, print, report } from '../../output.ts'
import { MAIN } from '../init/systemd-unit.ts'

interface Flags extends Choices {
  readonly dir: string
  readonly apply?: boolean
  readonly undo?: boolean
  readonly dryRun?: boolean
  readonly yes?: boolean
  readonly test: boolean
  readonly json?: boolean
}

function nodeApi(dir: string): NodeApi {
  const api = adminApi(dir)
  return {
    main: MAIN,
    // A new client each time, since one that has failed to read the token would go on failing.
    answers: () =>
      adminApi(dir)
        .demand('GET /v1/status')
        .then(
          () => true,
          () => false,
        ),
    copies: async (sender) =>
      (await api.demand('GET /v1/spool', { query: { sender } })).copies.map(({ id }) => id),
    settle: (id, action) => api.call(`POST /v1/spool/:id/${action}`, { params: { id } }),
    actionsOn: async (id) =>
      (await api.demand('GET /v1/explain', { query: { id } })).happenings.flatMap(({ outcomes }) =>
        outcomes.map(({ action }) => action),
      ),
    hostsRunning: async () =>
      (await api.demand('GET /v1/hosts')).hosts.filter(({ running }) => running).length,
  }
}

/** The site's own files are shown as a patch. Ours are only named, since they are long and some hold keys. */
function show(edits: readonly Edit[], notes: readonly string[], { json }: Flags) {
  const changes = edits.filter(({ kind }) => kind === 'site')
  const patch = asPatch(
    changes.map(({ path, before, after }) => ({ path, before: asText(before), after: asText(after) })),
  )
  const own = edits.filter(({ kind }) => kind === 'own')
  if (patch && !json) print(patch)
  for (const { path, after } of own) note(`${after === null ? 'To remove' : 'To write'}: ${path}`)
  for (const one of notes) note(one)
  return { patch, files: own.map(({ path }) => path), notes }
}

async function isAgreed({ yes }: Flags): Promise<boolean> {
  if (yes || !process.stdin.isTTY) return true
  process.stderr.write('Make these changes? [y/N] ')
  const lines = createInterface({ input: process.stdin, terminal: false })
  const [answer = ''] = await Promise.race([once(lines, 'line'), once(lines, 'close')])
  lines.close()
  return /^\s*y(?:es)?\s*$/i.test(answer)
}

/** The step that is under way ends first. A second signal ends the process at once. */
function interruption(): AbortSignal {
  const stopping = new AbortController()
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.once(name, () => stopping.abort(new Error(`stopped by ${name}.`)))
  // The terminal may be gone by then, and things must still be put back.
  process.stderr.on('error', () => {})
  return stopping.signal
}

export async function setUpSite(flags: Flags): Promise<ExitCode> {
  const folder = new Folder(realPath(resolve(flags.dir)))
  await folder.config()
  const acts = (flags.apply || flags.undo) && !flags.dryRun
  if (acts && process.getuid?.() !== 0)
    throw new Fault('usage', "run this as root, since it changes the mail system's files.")
  if (acts) await lockJournal(folder)
  const node = await NodeService.of(folder, nodeApi(folder.path))
  const end = (result: object, words: string, code: ExitCode = EXIT.ok): ExitCode => {
    if (flags.json) report(true, { changed: false, ...result, pid: node.pid }, String)
    if (node.pid)
      note(
        `No service runs the node, so it will not start at boot. It is process ${node.pid}, and its log is ${node.log}.`,
      )
    note(words)
    return code
  }

  if (flags.undo) {
    const plan = await planUndo(node)
    const shown = show(plan.edits, plan.notes, flags)
    if (plan.runs.length === 0) return end(shown, 'There is nothing to undo.')
    if (!acts) return end(shown, 'Nothing is changed.')
    if (!(await isAgreed(flags))) return end(shown, 'Nothing is changed.', EXIT.no)
    // Half of an undo is worse than either end, so only a second signal stops it.
    interruption()
    await undo(node, plan, note)
    return end({ ...shown, changed: true }, 'The changes are taken back.')
  }

  const last = acts ? (await readJournal(folder)).at(-1) : undefined
  if (last && last.stage !== 'done') {
    note('An earlier run was cut short. Its changes are put back first.')
    await undo(node, await planUndo(node), note)
  }
  const plan = await planSetup(node, flags)
  note(`Found ${plan.parts.map(({ program }) => `${program.name} in ${program.conf}`).join(', ')}.`)
  const found = Object.fromEntries(plan.parts.map(({ place }) => place))
  const shown = { found, ...show(plan.edits, plan.notes, flags) }
  const changed = plan.edits.length > 0
  if (!changed) note('There is nothing to change.')
  if (!acts)
    return end(
      shown,
      changed ? 'Nothing is changed yet. Run "poebond setup --apply".' : 'The site is joined.',
    )
  if (changed && !(await isAgreed(flags))) return end(shown, 'Nothing is changed.', EXIT.no)
  const mark = await applySetup(node, plan, { progress: note, signal: interruption(), wantsTest: flags.test })
  if (mark) note(`A test message passed the node, and was deleted: ${mark}`)
  const done = changed
    ? 'Done. "poebond setup --undo" takes it back, and "poebond doctor" checks the rest.'
    : 'Done.'
  return end({ ...shown, changed, testMessage: mark ?? null }, done)
}
