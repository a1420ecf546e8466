import { hash } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Audit } from './audit.ts'
import { startCluster } from './cluster.ts'
import { FAULTS } from './faults.ts'
import { Load, OPERATIONS } from './load.ts'

// The seed chooses the faults, their victims and their moments. `npm run faults` plays many more rounds.

function diceFrom(seed) {
  let throws = 0
  const below = (bound) => hash('sha256', `${seed}/${throws++}`, 'buffer').readUInt32BE() % bound
  return { below, pick: (all) => all[below(all.length)] }
}

const rounds = Number(process.env.ROUNDS ?? Object.keys(FAULTS).length)

test('through every fault, no bond is pledged twice, nothing answered is lost, and the nodes agree', {
  timeout: rounds * 90_000,
}, async (context) => {
  const { seed } = fc.readConfigureGlobal()
  const dice = diceFrom(seed)
  const cluster = await startCluster(context, 16 + rounds)
  const load = new Load(cluster, diceFrom(`${seed} load`))
  const audit = new Audit(cluster, load)
  await load.during(() => expect.poll(() => load.counts.releases).toBeGreaterThan(3))

  const untried = []
  for (let round = 1; round <= rounds; round++) {
    if (untried.length === 0) untried.push(...Object.keys(FAULTS))
    const [name] = untried.splice(dice.below(untried.length), 1)
    const victim = dice.pick(cluster.isps)
    console.info(`Round ${round}, after ${Math.round(process.uptime())} s: ${name} (${victim.domain})`)
    await load.during(async (busy) => {
      await FAULTS[name]({ ...cluster, victim, dice, busy, load })
      // It is over once the victim both sends and takes bonded mail again.
      const before = load.answers.released.length
      const roles = () =>
        ['from', 'to'].filter((role) =>
          load.answers.released.slice(before).some((one) => one[role] === victim),
        )
      await expect.poll(roles).toHaveLength(2)
    })
    await audit.round()
  }

  // The last round's tolls are yet to be earned back.
  await load.during(() => expect.poll(() => load.tolled).toHaveLength(0))
  await audit.whole()
  console.info(load.report())
  if (rounds >= Object.keys(FAULTS).length)
    expect(OPERATIONS.filter((kind) => load.counts[kind] === 0)).toEqual([])
})
