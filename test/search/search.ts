// Composes the steps: in every order to a small depth, and in seeded random orders far beyond.
import { hash } from 'node:crypto'
import { findBreach } from './invariants.ts'
import { repeatably } from './isp.ts'
import { begin, GROUPS, KINDS, SPANS, STARTS, take, USERS } from './steps.ts'

/** Most runs are short, since a long one has soon lost its bonds or convicted its cheat. */
const RUN_LENGTHS = [6, 6, 12, 12, 12, 24, 24, 60]
/** Kinds and choices that are drawn more often. Nothing happens without pledges, and most rules are the origin's. */
const COMMON = [
  'pledge',
  'sign a pledge',
  'wait',
  'isp=a',
  'arrival=unsampled',
  'arrival=hinted',
  'releases=all',
  'clock=right',
]

/** Harm to a store that was replaced shows only once it pledges again, so such a run ends with ten days of ordinary mail. */
const AFTERMATH = [1, 2].flatMap(() => [
  { kind: 'wait', choice: { time: '5 days' } },
  ...USERS.map((user) => ({ kind: 'pledge', choice: { user, to: 'c', arrival: 'queued' } })),
])

/** Breadth first, so no breach of any rule has fewer steps from its start than the one that it finds. */
export const everyOrder = (depth) => repeatably(() => searchInBreadth(depth))

async function searchInBreadth(depth) {
  const met = new Set()
  let steps = 0
  for (const start of STARTS) {
    let level = [{ world: await begin(start), path: [] }]
    met.add(await level[0].world.digest())
    for (let id = 1; id <= depth; id++) {
      const next = []
      for (const { world: before, path } of level)
        for (const [kind, { choices }] of Object.entries(KINDS))
          for (const choice of choices(before)) {
            const [world, step] = [await before.copy(), { id, kind, choice }]
            await take(world, step)
            steps++
            const digest = await world.digest()
            if (met.has(digest)) continue
            met.add(digest)
            const breach = await findBreach(world)
            if (breach)
              return { depth: id, steps, states: met.size, breach: describe(start, [...path, step], breach) }
            // A copy holds no running ledger, and so is small.
            if (id < depth) next.push({ world: await world.copy(), path: [...path, step] })
          }
      level = next
    }
  }
  return { depth, steps, states: met.size }
}

/**
 * Each run has a seed of its own. It leaves out some groups of steps, and favours some kinds and some choices: a breach
 * that needs ten particular steps is rare among all, and common among few. `rule` and `start` narrow it to one of each.
 */
export const randomOrders = (options) => repeatably(() => searchAtRandom(options))

async function searchAtRandom({ seed, runs, rule, start }) {
  const worlds = []
  for (const one of STARTS) if (!start || one.name === start) worlds.push(await begin(one))
  const met = new Set()
  const done = {
    runs: 0,
    steps: 0,
    depth: 0,
    changes: Object.fromEntries(Object.keys(KINDS).map((kind) => [kind, 0])),
  }
  while (done.runs < runs) {
    const random = randomFrom(`${seed}/${done.runs}`)
    const world = await worlds[done.runs++ % worlds.length].copy()
    const path = []
    let before = await world.digest()
    for (const step of drawSteps(random, world)) {
      path.push({ id: path.length + 1, ...step })
      await take(world, path.at(-1))
      done.steps++
      done.depth = Math.max(done.depth, path.length)
      const digest = await world.digest()
      if (digest === before) continue
      before = digest
      met.add(digest)
      done.changes[step.kind]++
      const breach = await findBreach(world, rule)
      if (breach) return { ...done, states: met.size, breach: await shrink(world.start, path, breach) }
    }
  }
  return { ...done, states: met.size }
}

/** One run's steps. Each must be taken before the next is drawn. */
function* drawSteps(random, world) {
  const oneOf = (values) => values[Math.floor(random() * values.length)]
  const { dishonest, version } = world.start
  const { mail, forgery, slander, versions, ...others } = GROUPS
  const share = oneOf([0.2, 0.2, 0.5])
  const chosen = [...Object.values(others), dishonest ? slander : {}].filter(() => random() < share)
  const kinds = [mail, dishonest ? forgery : {}, version ? versions : {}, ...chosen].flatMap(Object.keys)
  const weights = new Map(chosen.flatMap(Object.keys).map((kind) => [kind, oneOf([0.3, 1, 2])]))
  function weightOf(name) {
    if (!weights.has(name)) weights.set(name, COMMON.includes(name) ? oneOf([1, 3, 3]) : oneOf([0.1, 1, 1]))
    return weights.get(name)
  }
  const weightOfChoice = (choice) =>
    Object.entries(choice).reduce((weight, [field, value]) => weight * weightOf(`${field}=${value}`), 1)
  const { epoch } = world.isps.a.state
  let undoing
  for (let left = oneOf(RUN_LENGTHS); left > 0; ) {
    if (undoing?.draws === 0 && isPossible(world, undoing.step)) {
      left--
      yield undoing.step
    }
    if (undoing) undoing.draws--
    const kind = pick(random, kinds, weightOf)
    const choices = KINDS[kind].choices(world)
    const drawn = pick(random, choices, weightOfChoice)
    if (!drawn) continue
    // An operator often puts things right soon after.
    if (KINDS[kind].undo && random() < 0.7)
      undoing = { step: KINDS[kind].undo(drawn), draws: oneOf([1, 2, 3]) }
    // Half of the time, what is done for one user or to one message is done for all.
    const isAlike = (choice) =>
      Object.keys(choice).every((field) => ['user', 'mail'].includes(field) || choice[field] === drawn[field])
    for (const choice of (random() < 0.5 ? [drawn] : choices.filter(isAlike)).slice(0, left)) {
      left--
      yield { kind, choice }
    }
  }
  if (world.isps.a.state.epoch > epoch) yield* AFTERMATH
}

function randomFrom(seed) {
  let draws = 0
  return () => hash('sha1', `${seed}/${draws++}`, 'buffer').readUInt32BE() / 2 ** 32
}

function pick(random, items, weightOf) {
  const weights = items.map(weightOf)
  let left = random() * weights.reduce((sum, weight) => sum + weight, 0)
  return items.find((_, index) => {
    left -= weights[index]
    return left < 0
  })
}

function isPossible(world, { kind, choice }) {
  const wanted = JSON.stringify(choice)
  return KINDS[kind].choices(world).some((one) => JSON.stringify(one) === wanted)
}

/** Takes those of the steps that are possible, until the rule is broken. Resolves to them and the breach, if it comes. */
async function replay(first, steps, rule) {
  const world = await first.copy()
  const path = []
  for (const step of steps) {
    if (!isPossible(world, step)) continue
    await take(world, step)
    path.push(step)
    const breach = await findBreach(world, rule)
    if (breach) return { path, breach }
  }
}

/** The list without a stretch of it, the longest stretches first, then without any two steps, and then with two waits made one. */
function* shorterLists(steps) {
  for (let size = steps.length >> 1; size > 0; size >>= 1)
    for (let from = 0; from < steps.length; from += size) yield steps.toSpliced(from, size)
  for (let last = 1; last < steps.length; last++)
    for (let first = 0; first < last; first++) yield steps.toSpliced(last, 1).toSpliced(first, 1)
  const waits = steps.filter(({ choice }) => choice.time)
  for (const gone of waits)
    for (const kept of waits.filter((wait) => wait !== gone))
      for (const time of Object.keys(SPANS))
        yield steps
          .filter((step) => step !== gone)
          .map((step) => (step === kept ? { ...kept, choice: { time } } : step))
}

/** Takes steps out for as long as the same rule is still broken. */
async function shrink(start, path, breach) {
  const first = await begin(start)
  for (const steps of shorterLists(path)) {
    const shorter = await replay(first, steps, breach.rule)
    if (shorter) return shrink(start, shorter.path, shorter.breach)
  }
  return describe(start, path, breach)
}

/** `#3` is what the third step made, and `#start1` what was there at the start. */
function describe(start, path, { rule, how }) {
  const lines = path.map(({ kind, choice }, index) => {
    const fields = Object.entries(choice).map(([field, value]) => `${field}: ${value}`)
    return `${String(index + 1).padStart(4)}. ${kind}${fields.length > 0 ? ` (${fields.join(', ')})` : ''}`
  })
  const text = [`"${rule}" is broken: ${how}. From ${start.name}:`, ...lines].join('\n')
  return {
    rule,
    length: path.length,
    text: text.replace(/#(\d+)/g, (_, id) => `#${path.findIndex((step) => step.id === Number(id)) + 1}`),
  }
}
