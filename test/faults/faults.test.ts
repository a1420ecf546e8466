import { hash } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Audit } from './audit.ts'
import { startCluster } from './cluster.ts'
import { DATABASE_FAULTS, FAULTS } from './faults.ts'
import { Load, OPERATIONS } from './load.ts'

// The seed chooses the faults, their victims and their moments. `npm run faults` plays many more rounds.

function diceFrom(seed) {
  let throws = 0
  const below = (bound) => hash('sha256', `${seed}/${throws++}`, 'buffer').readUInt32BE() % bound
  return { below, pick: (all) => all[below(all.length)] }
}

const { ROUNDS, STORE } = process.env

/** A run of no given length plays each fault once, on one store or the other. */
const PLAYS = { leveldb: FAULTS, postgres: { ...(ROUNDS && FAULTS), ...DATABASE_FAULTS } }
if (STORE && !PLAYS[STORE]) throw new Error(`STORE must be ${Object.keys(PLAYS).join(' or ')}`)

for (const store of STORE ? [STORE] : Object.keys(PLAYS)) {
  const rounds = Number(ROUNDS ?? Object.keys(PLAYS[store]).length)
  test(
    `on ${store}, through every fault, no bond is pledged twice, nothing answered is lost, and the nodes agree`,
    { timeout: rounds * 90_000 },
    (context) => play(context, store, rounds),
  )
}

async function play(context, store, rounds) {
  const faults = PLAYS[store]
  const { seed } = fc.readConfigureGlobal()
  const dice = diceFrom(seed)
  const cluster = await startCluster(context, store, 16 + rounds)
  const load = new Load(cluster, diceFrom(`${seed} load`))
  const audit = new Audit(cluster, load)
  await load.during(() => expect.poll(() => load.counts.releases).toBeGreaterThan(3))

  const untried = []
  for (let round = 1; round <= rounds; round++) {
    if (untried.length === 0) untried.push(...Object.keys(faults))
    const [name] = untried.splice(dice.below(untried.length), 1)
    const victim = dice.pick(cluster.isps)
    console.info(`Round ${round}, after ${Math.round(process.uptime())} s: ${name} (${victim.domain})`)
    await load.during(async (busy) => {
      await faults[name]({ ...cluster, victim, dice, busy, load })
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
  if (rounds >= Object.keys({ ...FAULTS, ...faults }).length)
    expect(OPERATIONS.filter((kind) => load.counts[kind] === 0)).toEqual([])
}
