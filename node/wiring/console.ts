import type { History } from '../mail/history/history.ts'
import { Activity } from '../operations/activity.ts'
import { addConsoleFiles, addWatchRoutes } from '../operations/console.ts'
import { EvidenceViews } from '../operations/evidence-views.ts'
import type { Runtime } from '../runtime.ts'
import type { Ledger } from '../schemes/bonds/ledger/ledger.ts'

/** The operator's console, and the routes that it needs beyond those of the commands. */
export function startConsole({ context, http }: Runtime, ledger: Ledger, history: History): void {
  const activity = new Activity(context.clock)
  history.listeners.push((event) => activity.hear(event))
  addWatchRoutes(http.admin, activity, new EvidenceViews(context, ledger))
  addConsoleFiles(http.admin)
}
