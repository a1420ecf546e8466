import { chmod, lchown, mkdir } from 'node:fs/promises'
import { Fault, messageOf } from '../../../../base/fault.ts'
import { type Endpoint, formatEndpoint } from '../../../config/endpoint.ts'
import { answers, listenersOf } from '../../listeners.ts'
import { readBytes, writeBytes } from './edits.ts'
import { type Run, readJournal, writeJournal } from './journal.ts'
import type { NodeService } from './node-service.ts'
import type { SetupPlan } from './plan.ts'
import { waitUntil } from './processes.ts'
import { isMailServer } from './site.ts'
import { check, type Progress, reload } from './steps.ts'
import { sendTestMessage } from './test-message.ts'
import { planUndo, undo } from './undo.ts'

const LISTENING_SECONDS = 30

/** Resolves to what showed that the test message was marked, if one was sent. If a step fails, all is put back. */
export async function applySetup(
  node: NodeService,
  plan: SetupPlan,
  { progress, signal, wantsTest }: { progress: Progress; signal: AbortSignal; wantsTest: boolean },
): Promise<string | undefined> {
  const { folder, api } = node
  const changed = plan.parts.filter(({ edits }) => edits.length > 0)
  if (plan.restartsNode) await node.assertCanStop()
  // A fault that is there already must not look like ours, nor stop the reload that would put things back.
  for (const { program } of changed) await check(program, ' as it is now')

  const earlier = await readJournal(folder)
  const run: Run = {
    places: changed.map(({ place }) => place),
    edits: plan.edits,
    folders: plan.folders.map(({ path }) => path),
    wasRunning: node.isRunning() || (await api.answers()),
    stage: 'writing',
  }
  const reach = async (stage: Run['stage']): Promise<void> => {
    signal.throwIfAborted()
    run.stage = stage
    if (run.edits.length > 0) await writeJournal(folder, [...earlier, run])
  }
  // The question at the terminal may have waited for a long time.
  for (const { path, before } of plan.edits)
    if ((await readBytes(path)) !== before)
      throw new Fault('usage', `${path} has just changed. Run this again.`)
  await reach('writing')
  try {
    for (const { path, mode, uid, gid } of plan.folders) {
      await mkdir(path, { recursive: true })
      await lchown(path, uid, gid)
      await chmod(path, mode)
    }
    for (const edit of plan.edits) if (edit.kind !== 'compiled') await writeBytes(edit.path, edit.after, edit)
    for (const { program, finish } of changed) {
      for (const note of (await finish?.()) ?? []) progress(note)
      await check(program)
      progress(`${program.name} finds its configuration sound.`)
    }

    await reach('checked')
    const config = await folder.config()
    if (plan.restartsNode || !run.wasRunning) {
      await node.restart()
      progress(`The node is ${run.wasRunning ? 'restarted' : 'started'}.`)
    }
    // The API answers before the milter does.
    const milters = listenersOf(config).filter(({ section }) => section === 'milter')
    await awaitListeners(
      'the node',
      milters.map(({ listen }) => listen),
    )

    await reach('live')
    for (const { program, listeners = [] } of changed.toReversed())
      if (await reload(program, progress)) await awaitListeners(program.name, listeners)
    signal.throwIfAborted()
    const server = plan.parts.map(({ program }) => program).find(isMailServer)
    const mark =
      server && wantsTest ? await sendTestMessage(server, api, config.domain, plan.host) : undefined
    await reach('done')
    return mark
  } catch (error) {
    const cause = messageOf(signal.aborted ? signal.reason : error)
    if (run.edits.length === 0) throw new Fault('usage', cause, error)
    progress('Putting everything back.')
    const outcome = await planUndo(node)
      .then((undoing) => undo(node, undoing, progress))
      .then(
        () => 'Everything is as it was.',
        (second) =>
          `Not everything is put back: ${messageOf(second)}\nMend that, and run "poebond setup --undo".`,
      )
    throw new Fault('usage', `${cause}\n${outcome}`, error)
  }
}

async function awaitListeners(name: string, listeners: readonly Endpoint[]): Promise<void> {
  for (const listener of listeners)
    if (!(await waitUntil(LISTENING_SECONDS, () => answers(listener))))
      throw new Fault('usage', `${name} does not answer at ${formatEndpoint(listener)}.`)
}
