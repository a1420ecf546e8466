import { expect, test } from 'vitest'
import { DAY, HOUR } from '../../../../base/time.ts'
import { auditIfDue, lastAudit, pollFor } from '../../../../node/schemes/pennies/audit.ts'
import { world } from './fixtures.ts'

test('the schedule is kept in the store, and follows a clock that is put back', async () => {
  const { a, time, carry } = await world()
  const isAuditedAfter = async (seconds) => {
    time.now += seconds
    let isAsked = false
    await auditIfDue(a, DAY, (isDone) => {
      isAsked = true
      return carry().then(isDone)
    })
    return isAsked
  }
  const answers = []
  for (const step of [0, 23 * HOUR, HOUR, HOUR, 400 * DAY, -400 * DAY, DAY])
    answers.push(await isAuditedAfter(step))
  expect(answers).toEqual([false, false, true, false, true, false, true])
})

test('an audit that is cut short by a stop calls nobody silent, and is still due', async () => {
  const { a, time, carry } = await world()
  const stopped = pollFor(60, a, AbortSignal.abort())
  await auditIfDue(a, DAY, stopped)
  time.now += DAY
  await expect(auditIfDue(a, DAY, stopped)).rejects.toThrow('aborted')
  expect(await lastAudit(a.store)).toBeNull()
  await auditIfDue(a, DAY, (isDone) => carry().then(isDone))
  expect(await lastAudit(a.store)).toMatchObject({ clean: true })
})
