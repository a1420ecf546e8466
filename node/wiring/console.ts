import { Activity } from '../care/activity.ts'
import { Docket } from '../care/docket.ts'
import type { History } from '../history/history.ts'
import { addConsoleFiles, addWatchRoutes } from '../http/console-routes.ts'
import type { Ledger } from '../ledger/ledger.ts'
import type { Site } from './site.ts'

/** The operator's console, and the routes that it needs beyond those of the commands. */
export function startConsole({ context, http }: Site, ledger: Ledger, history: History): void {
  const activity = new Activity(context.clock)
  history.listeners.push((happening) => activity.hear(happening))
  addWatchRoutes(http.admin, activity, new Docket(context, ledger))
  addConsoleFiles(http.admin)
}
