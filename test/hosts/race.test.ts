import { expect, test } from 'vitest'
import { race } from '../../bench/hosts.ts'
import { PORTS_FOR_TWO } from '../../bench/shared-isp.ts'
import { MAIN } from '../support/cli.ts'
import { freePorts } from '../support/ports.ts'
import { sharedPostgres } from '../support/postgres.ts'

const postgres = sharedPostgres()

test('two processes that race for the same wallets make no conflicting pledge', async (context) => {
  const url = await (await postgres(context)).newDatabase()
  const outcome = await race(MAIN, url, await freePorts(PORTS_FOR_TWO), 320)
  expect(outcome).toMatchObject({ conflicts: 0, alarmed: false })
  // There are 288 bonds, so any more pledges than that are of bonds that came back.
  expect(outcome.pledged[0] + outcome.pledged[1]).toBeGreaterThan(288)
  expect(Math.min(...outcome.pledged)).toBeGreaterThan(100)
})
