import { HOUR, MINUTE } from '../../../base/time.ts'
import { serve } from '../../http/routes.ts'
import type { Isps } from '../../network/isps.ts'
import type { Runtime } from '../../runtime.ts'
import { type Contribution, refuseAll } from '../scheme.ts'
import { auditIfDue, lastAudit, pollFor } from './audit.ts'
import { pennyCard } from './card.tsx'
import { Notes, type PennyContext } from './context.ts'
import { noteShape } from './formats.ts'
import { handleNote, handOver } from './inbox.ts'
import { recallOverdue } from './paying.ts'
import { pennyPostage } from './postage.ts'
import { bankRoutes, pennyRoutes } from './routes.ts'
import type { PennyConfig } from './settings.ts'

const OFF = 'e-pennies are off at this node; set pennies.bank and pennies.bank_key'

/** How long an audit on the schedule waits for each round of answers. It outlasts a member's restart. */
const SCHEDULED_WAIT = 2 * MINUTE

/** E-pennies as postage, if the config names a bank. */
export async function startPennies(
  { config, context, senders, http, metrics, every }: Runtime<PennyConfig>,
  isps: Isps,
): Promise<Contribution> {
  const { bank: domain, bank_key: key, starting_balance, free_daily, audit_hours } = config.pennies
  if (domain === undefined || key === undefined) {
    refuseAll(http.admin, '/v1/pennies*', OFF)
    return {}
  }

  const wakers: (() => void)[] = []
  const pennies: PennyContext = {
    ...context,
    bank: { domain, key },
    startingBalance: starting_balance,
    freeDaily: free_daily,
    outbox: new Notes(context.store),
    keysOf: isps.keysOf,
    posted() {
      for (const wake of wakers) wake()
    },
  }
  const { outbox } = pennies
  wakers.push(
    await isps.open({ name: 'penny', shape: noteShape, outbox, accept: (note) => handleNote(pennies, note) }),
  )
  const ownNotes = every(MINUTE, 'hearing our own notes', () => handOver([pennies]))
  wakers.push(() => ownNotes.soon())
  every(HOUR, 'recalling e-pennies', (signal) => recallOverdue(pennies, signal))

  serve(http.admin, pennyRoutes(pennies, senders))
  if (key === context.signer.key) {
    serve(http.admin, bankRoutes(pennies))
    metrics.gauge(
      'pennies_audit_clean',
      "0 if the bank's last audit found anything.",
      async () => (await lastAudit(context.store))?.clean ?? true,
    )
    if (audit_hours > 0)
      every(MINUTE, 'auditing', (signal) =>
        auditIfDue(pennies, audit_hours * HOUR, pollFor(SCHEDULED_WAIT, pennies, signal)),
      )
  } else refuseAll(http.admin, '/v1/pennies/bank/*', `this node is not the bank, which is ${domain}`)
  return { postage: pennyPostage(pennies, senders, isps), userCard: pennyCard(pennies) }
}
