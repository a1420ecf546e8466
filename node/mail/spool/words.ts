import type { SpoolReport } from './monitor.ts'

/** Of what strangers may fill. By then a sender who has a few copies here gets no more. */
const NEARLY_FULL = 0.7

interface SpoolTrouble {
  /** Whether mail that we have taken is not being delivered. */
  readonly stopsMail: boolean
  readonly detail: string
  readonly fix: string
}

const counted = (count: number, one: string, many: string): string => `${count} ${count === 1 ? one : many}`
const megabytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1).replace(/\.0$/, '')

export function spoolInWords({ isOn, bytes, maxBytes, copies, oldest }: SpoolReport): string {
  if (!oldest) return isOn ? `empty, with room for ${megabytes(maxBytes)} MB` : 'off'
  const states = `${copies.held} held, ${copies.junked ? `${copies.junked} in Junk and not yet lifted, ` : ''}${copies.waiting} waiting for postage, ${copies.ready} ready`
  return `${megabytes(bytes)} of ${megabytes(maxBytes)} MB; ${states}; the oldest copy is from ${oldest}`
}

/** For `status`, `doctor` and the console. */
export function spoolTroubles(report: SpoolReport): SpoolTrouble[] {
  const { isOn, bytes, maxStrangersBytes, oldest, failedReinjections, lastError, unsentNotices } = report
  return [
    !isOn &&
      oldest && {
        stopsMail: true,
        detail: 'mail is stuck in the spool, which is off',
        fix: 'Set spool.deliver_to, and restart the node.',
      },
    failedReinjections > 0 && {
      stopsMail: true,
      detail: `reinjection failed for ${counted(failedReinjections, 'copy', 'copies')}: ${lastError}`,
      fix: 'Check the mail server\'s listener at spool.deliver_to, then run "poebond spool retry".',
    },
    bytes >= NEARLY_FULL * maxStrangersBytes && {
      stopsMail: false,
      detail: "the spool is nearly full, so strangers' mail may be marked instead of held",
      fix: 'Raise spool.max_megabytes, or lower policy.hold_hours, and restart the node. "poebond spool list" shows what is there.',
    },
    unsentNotices > 0 && {
      stopsMail: false,
      detail: `${counted(unsentNotices, 'notice', 'notices')} to senders of held mail could not be sent yet`,
      fix: 'They go when there is room. If they are to honest senders, raise spool.notices_per_hour, and restart the node.',
    },
  ].filter((trouble) => !!trouble)
}
