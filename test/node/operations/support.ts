import { expect } from 'vitest'
import { cheat } from '../../../cli/commands/demo/isps.ts'
import { poebond } from '../../support/cli.ts'

/** A command's JSON, with its exit code and standard error. */
export async function run(...args) {
  const { code, stdout, stderr } = await poebond([...args, '--json'])
  return { code, stderr, ...JSON.parse(stdout || '{}') }
}

/** A clock that starts at the real time, as the commands' does, and can be moved. */
export function movableClock() {
  const clock = () => Math.floor(Date.now() / 1000) + clock.ahead
  clock.ahead = 0
  return clock
}

export async function restart(isp) {
  await isp.stop()
  await isp.start()
}

export async function doublePledge(rogue, victim) {
  const [stamp] = await rogue.addBonds(1)
  for (const subject of ['Act now', 'Last chance'])
    await victim.node.postage.check(await cheat(rogue, victim, subject, stamp))
  expect(await victim.convicted()).toEqual([rogue.domain])
}
