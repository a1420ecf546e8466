// All that can happen. Each kind of step says what it can be done with in a world, how it is done, and
// sometimes which step undoes it. None knows of any breach.
import { must, Refusal } from '../../base/refusal.ts'
import { DAY, HOUR, MINUTE } from '../../base/time.ts'
import { tagOf } from '../../bonds/bond.ts'
import { orderFor, POOL } from '../../bonds/bound-stamp.ts'
import { sameBond } from '../../bonds/conflict.ts'
import { hintOf, signHints } from '../../bonds/hints.ts'
import { signPledge, signRelease } from '../../bonds/pledge.ts'
import { signRevocation } from '../../bonds/statement.ts'
import { signDirectRevocation, signSurrender } from '../../bonds/surrender.ts'
import { revocationDate, tollDue } from '../../bonds/toll.ts'
import { SKEW, windowFrom } from '../../bonds/window.ts'
import { block, pardon } from '../../node/bonds/evidence/convictions.ts'
import { Journal } from '../../node/bonds/evidence/journal.ts'
import { allHoldings } from '../../node/bonds/wallet/holdings.ts'
import { giveUpPool } from '../../node/bonds/wallet/rollback.ts'
import { endAlarm, hasAlarm, raiseAlarm, suspendAfterRestore } from '../../node/bonds/wallet/suspension.ts'
import { prepareAfterRollback } from '../../node/operations/backup/restore.ts'
import { LocalStore } from '../../node/store/local-store.ts'
import { about } from '../../node/store/rows.ts'
import { table } from '../../node/store/store.ts'
import { sweepStepwise } from '../../node/store/tasks.ts'
import { Disk, EMPTY, network, reseed, sha256, stampOf } from './isp.ts'
import { World } from './world.ts'

/** `ann` and `bob` draw on the pool, and `cat` has a bond of her own. */
export const USERS = ['ann', 'bob', 'cat']
const POOL_BONDS = 2
const SAMPLINGS = ['unsampled', 'hinted', 'sighted']
export const SPANS = { '10 minutes': 10 * MINUTE, 'a day': DAY, '5 days': 5 * DAY, '40 days': 40 * DAY }
const CLOCKS = { right: 0, 'a day ahead': DAY, 'a week ahead': 7 * DAY, '3 days behind': -3 * DAY }
const DATES = { now: 0, 'an hour ago': -HOUR, 'a day ahead': DAY }

/** Every way to take one value for each field. */
function each(fields) {
  return Object.entries(fields).reduce(
    (choices, [field, values]) =>
      choices.flatMap((choice) => values.map((value) => ({ ...choice, [field]: value.name ?? value }))),
    [{}],
  )
}

const pairs = (isps, peers) => each({ isp: isps, peer: peers }).filter(({ isp, peer }) => isp !== peer)
const cheats = (world) => world.all.filter((isp) => !isp.isHonest)
const passed = (world) => world.mail.filter((mail) => mail.passed)
const isPooled = ({ header }) => header.backing.stamp.includes(POOL)
const signerFor = (isp, key) => isp.signers.find((signer) => signer.key === key) ?? isp.signer

function letter({ mail }, from, user, to) {
  return {
    sender: `${user}@${from.domain}`,
    recipient: `reader@${to.domain}`,
    digest: sha256(`${mail.length}`),
  }
}

/** Mail under a pledge that no wallet was asked about. */
export function forgedMail(world, from, to, { id, expires, backing }, date, releases = []) {
  const mail = letter(world, from, 'cat', to)
  const { recipient, digest } = mail
  const [signer, salt] = [from.signers.at(-1), Buffer.alloc(16)]
  const pledge = signPledge(network, signer, {
    bond: id,
    bondExpires: expires,
    receiver: to.signer.key,
    window: windowFrom(date),
    tag: tagOf(salt, recipient, digest),
    releases,
  })
  const header = { pledge, domainStamp: from.domainStamp(signer), backing, salt, digest }
  return { ...mail, header, from: from.name, to: to.name }
}

function send(world, mail, arrival) {
  const sent = world.add('mail', mail)
  return arrival === 'queued' ? undefined : world.deliver(sent, arrival)
}

function timesToWait({ mail, now }) {
  const isTollAhead = mail.some(({ header }) => now < tollDue(header.pledge.window))
  return each({ time: [...Object.keys(SPANS), ...(isTollAhead ? ['until a toll is due'] : [])] })
}

function passTime(world, time) {
  const tolls = world.mail.map(({ header }) => tollDue(header.pledge.window)).filter((due) => world.now < due)
  return world.passTimeUntil(time in SPANS ? world.now + SPANS[time] : Math.min(...tolls))
}

async function mint(world, isp, owner) {
  const { ledger } = isp.node
  await ledger.pool.readGeneration()
  const order =
    owner === POOL ? ledger.pool.order() : orderFor(network, isp.signer.key, 'user', owner, isp.now)
  return must(await deposit(isp, stampOf(order, ++world.minted)))
}

function deposit({ node: { ledger } }, stamp) {
  return stamp.includes(POOL) ? ledger.pool.add(stamp) : ledger.wallet.add({ kind: 'stamp', stamp })
}

const MAIL = {
  pledge: {
    choices: () => each({ user: USERS, to: ['b', 'c'], arrival: ['queued', ...SAMPLINGS] }),
    async run(world, { user, to, arrival }) {
      const { a } = world.isps
      const mail = letter(world, a, user, to)
      const poolUser = user === 'cat' || a.state.version === 'first' ? undefined : mail.sender
      const submission = { ...mail, receiver: to.signer.key, messageId: mail.digest, poolUser }
      const header = await a.node.ledger.pledge(submission)
      if (header instanceof Refusal) return
      const facts = {
        epoch: a.state.epoch,
        lossesBefore: world.lossesOf({ ...mail, epoch: a.state.epoch }),
        wasGood: !world.mail.some((other) => other.isRevoked && sameBond(other.header.pledge, header.pledge)),
      }
      await send(world, { ...mail, header, from: 'a', to: to.name, ...facts }, arrival)
    },
  },
  deliver: {
    choices: ({ mail }) => each({ mail, arrival: SAMPLINGS }),
    run: (world, { mail, arrival }) => world.deliver(mail, arrival),
  },
  release: {
    choices: (world) => each({ mail: passed(world).filter((mail) => !mail.isReleased) }),
    run(world, { mail }) {
      mail.isReleased = true
      return world.isps[mail.to].node.toll.refund(mail)
    },
  },
  revoke: {
    choices: (world) =>
      each({ mail: passed(world).filter(({ header }) => world.now < header.pledge.window.until) }),
    run(world, { mail }) {
      mail.isRevoked = true
      return world.isps[mail.to].node.toll.forfeit(mail)
    },
  },
  rest: { choices: () => [{}], run: (world) => world.rest() },
  wait: {
    choices: timesToWait,
    async run(world, { time }) {
      await world.rest()
      await passTime(world, time)
    },
  },
}

const NETWORK = {
  hint: {
    choices: (world) => each({ isp: [...new Set(passed(world).map(({ to }) => to))] }),
    run: (_, { isp }) => isp.node.ledger.publishHints(),
  },
  'catch up': {
    choices: ({ all }) => pairs(all, all),
    run: (world, { isp, peer }) => world.catchUp(isp, peer),
  },
  'send parcels': {
    choices: ({ all }) => pairs(['b', 'c'], all),
    run: (world, { isp, peer }) => world.sendParcels(isp, peer),
  },
  'wait with the network down': {
    choices: timesToWait,
    run(world, { time }) {
      world.isDisturbed = true
      return passTime(world, time)
    },
  },
}

const TIMERS = {
  toll: {
    choices: (world) => each({ isp: [...new Set(passed(world).map(({ to }) => to))] }),
    run({ mail }, { isp }) {
      for (const one of mail)
        if (one.to === isp.name && one.arrivals && tollDue(one.header.pledge.window) <= isp.now)
          one.isRevoked = true
      return isp.node.toll.collect()
    },
  },
  'gossip unanswered revocations': {
    choices: (world) =>
      each({ isp: [...new Set(world.mail.flatMap((mail) => (mail.isRevoked ? mail.to : [])))] }),
    run: (_, { isp }) => isp.node.ledger.revocations.gossipOverdue(),
  },
  sweep: {
    choices: ({ honest }) => each({ isp: honest }),
    async run(_, { isp }) {
      await sweepStepwise(isp.node.store, isp.now)
      await isp.node.ledger.tidy()
    },
  },
}

const ifPoolIsKnown = ({ isps }, choices) => (isps.a.state.version === 'first' ? [] : choices)

const SUPPLY = {
  'fill the pool': {
    choices: (world) => ifPoolIsKnown(world, [{}]),
    async run(world) {
      const { a } = world.isps
      const { free, inUse } = await a.node.ledger.pool.balance()
      for (let held = free + inUse; held < POOL_BONDS; held++) await mint(world, a, POOL)
    },
  },
  'deposit the stamp': {
    choices: (world) =>
      each({
        mail: world.mail
          .filter((mail) => !isPooled(mail))
          .concat(ifPoolIsKnown(world, world.mail.filter(isPooled))),
      }),
    run: ({ isps }, { mail }) => deposit(isps.a, mail.header.backing.stamp),
  },
}

/** `restore` refuses a backup from the future, and version 0.1.0 one that this version wrote. */
function restorable({ backups, isps }, version) {
  return backups.filter(
    (backup) =>
      backup.takenAt <= isps[backup.isp].now + SKEW &&
      (version === 'current' || backup.version !== 'current'),
  )
}

/**
 * A known limit: if the store is lost, or is set aside by version 0.1.0, nothing remembers the pledges that are dated
 * ahead of the clock. So that happens here only when there are none.
 */
function mayForget({ mail, isps }, { isp }) {
  return mail.every(({ from, header }) => from !== isp || header.pledge.window.from <= isps[isp].now + SKEW)
}

/** Makes a store from an image, lets `prepare` work on it, and starts this version on it. */
async function replaceStore(world, isp, image, version, prepare) {
  const disk = new Disk(image)
  await prepare?.(new LocalStore(disk))
  const { epoch } = isp.state
  Object.assign(isp.state, { version, epoch: epoch + 1, revoked: {}, blocked: [] })
  world.isDisturbed ||= isp.isHonest
  await isp.restart(await disk.image())
}

/** The second build gave up the pool as this version does, but kept one record less. */
async function giveUpAsSecondBuild(context) {
  await giveUpPool(context)
  await context.store.transact('format', async (transaction) =>
    transaction.delete(table('pool-generation'), 'inherited'),
  )
}

const BACKUPS = {
  'back up': {
    choices: ({ honest }) => each({ isp: honest }),
    async run(world, { isp }) {
      world.add('backups', {
        isp: isp.name,
        image: await isp.image(),
        takenAt: isp.now,
        version: isp.state.version,
      })
    },
  },
  restore: {
    choices: (world) =>
      restorable(world, 'current').flatMap((backup) =>
        each({ backup: [backup], store: mayForget(world, backup) ? ['set aside', 'lost'] : ['set aside'] }),
      ),
    run(world, { backup, store }) {
      const isp = world.isps[backup.isp]
      const setAside = store === 'lost' ? undefined : isp.node.store
      return replaceStore(world, isp, backup.image, 'current', (restored) =>
        prepareAfterRollback(restored, isp.now, undefined, setAside),
      )
    },
  },
}

const ACCIDENTS = {
  // A known limit: such a store has no guard but the alarm, so here that comes before its first pledge.
  'copy a store back by hand, and raise the alarm': {
    choices: (world) =>
      each({ backup: world.backups.filter((one) => one.isp === 'a' && mayForget(world, one)) }),
    run(world, { backup }) {
      const { a } = world.isps
      return replaceStore(world, a, backup.image, backup.version, (store) =>
        raiseAlarm({ ...a.node.context, store }, 'a pledge was heard of', Infinity),
      )
    },
  },
  resume: {
    choices: (world) => (world.isps.a.state.epoch > 0 && mayForget(world, { isp: 'a' }) ? [{}] : []),
    async run({ isps: { a } }) {
      const { ledger, context } = a.node
      if (a.state.version === 'current') return ledger.resume()
      if (a.state.version === 'second' && (await hasAlarm(context.store))) await giveUpAsSecondBuild(context)
      return endAlarm(context)
    },
  },
  // A known limit: a new store does not wait, so no pledge of a user's own bond may still be open.
  'start with an empty store': {
    choices: ({ mail, isps: { a } }) =>
      a.isHonest && mail.every((one) => isPooled(one) || one.header.pledge.window.until <= a.now) ? [{}] : [],
    async run(world) {
      const { a } = world.isps
      await replaceStore(world, a, EMPTY, 'current')
    },
  },
}

// Version 0.1.0 is played by this version's ledger on a store of format 1, with the `restore` and `resume` of each build.
const VERSIONS = {
  'restore with version 0.1.0': {
    choices: (world) =>
      each({
        backup: restorable(world, 'old').filter((one) => mayForget(world, one)),
        build: ['first', 'second'],
      }),
    run(world, { backup, build }) {
      const { a } = world.isps
      return replaceStore(world, a, backup.image, build, async (store) => {
        await new Journal({ store, random: () => Buffer.from([a.state.epoch]) }).disownCursors()
        if (build === 'second') await giveUpAsSecondBuild({ store, clock: () => a.now })
        await suspendAfterRestore(store, a.now)
      })
    },
  },
  'go back to the first build': {
    choices: ({ isps }) => (isps.a.state.version === 'second' ? [{}] : []),
    run({ isps: { a } }) {
      a.state.version = 'first'
    },
  },
  upgrade: {
    choices: ({ isps }) => (isps.a.state.version === 'current' ? [] : [{}]),
    run({ isps: { a } }) {
      a.state.version = 'current'
      return a.restart()
    },
  },
}

const CRASHES = {
  crash: {
    choices: ({ honest }) => each({ isp: honest, 'after write': [1, 2, 3] }),
    run(_, { isp, 'after write': writes }) {
      isp.node.disk.writesLeft = writes
    },
  },
}

const CLOCK = {
  'step the clock': {
    undo: ({ isp }) => ({ kind: 'step the clock', choice: { isp, clock: 'right' } }),
    choices: ({ honest }) =>
      honest.flatMap((isp) =>
        each({
          isp: [isp],
          clock: Object.keys(CLOCKS).filter((name) => CLOCKS[name] !== isp.state.clockError),
        }),
      ),
    run(world, { isp, clock }) {
      Object.assign(isp.state, { clockError: CLOCKS[clock], hasHadWrongClock: true })
      world.isDisturbed = true
    },
  },
}

const KEYS = {
  'change key': {
    choices: ({ all }) => each({ isp: all.filter(({ state }) => state.keys === 1) }),
    run(_, { isp }) {
      isp.state.keys++
      return isp.restart()
    },
  },
}

const STANDING = {
  block: {
    undo: (choice) => ({ kind: 'pardon', choice }),
    choices: ({ honest, isps }) =>
      pairs(honest, ['a', 'b']).filter(({ isp, peer }) => !isps[isp].state.blocked.includes(peer)),
    async run(world, { isp, peer }) {
      world.isDisturbed = true
      isp.state.blocked = [...isp.state.blocked, peer.name]
      for (const { key } of peer.signers) await block(isp.node.context, key, peer.domain)
    },
  },
  pardon: {
    choices: ({ honest, isps, all }) =>
      pairs(honest, all).filter(
        ({ isp, peer }) => isps[isp].state.blocked.includes(peer) || !isps[peer].isHonest,
      ),
    async run(world, { isp, peer }) {
      isp.state.blocked = isp.state.blocked.filter((name) => name !== peer.name)
      for (const { key } of peer.signers) if (await pardon(isp.node.context, key)) world.isDisturbed = true
    },
  },
}

/** A dishonest member has seen everything that has left any ISP. It signs what it likes, but only with its own key. */
const FORGERY = {
  'sign a pledge': {
    choices: (world) =>
      cheats(world).flatMap((isp) =>
        each({
          isp: [isp],
          bond: world.bonds.map((_, index) => index),
          to: world.honest,
          dated: Object.keys(DATES),
          releases: world.mail.some((mail) => mail.isReleased) ? ['all', 'none'] : ['none'],
          arrival: ['queued', ...SAMPLINGS],
        }),
      ),
    run(world, { isp, bond: index, to, dated, releases, arrival }) {
      const bond = world.bonds[index]
      const released = world.mail.filter(
        ({ isReleased, header }) => isReleased && header.pledge.bond === bond.id,
      )
      const carried = (releases === 'all' ? released.slice(-4) : []).map(({ to, header: { pledge } }) =>
        signRelease(network, signerFor(world.isps[to], pledge.receiver), pledge.id),
      )
      return send(world, forgedMail(world, isp, to, bond, world.now + DATES[dated], carried), arrival)
    },
  },
  'answer with a surrender': {
    choices: (world) => (world.isps.a.isHonest ? [] : each({ to: world.honest, dated: Object.keys(DATES) })),
    run(world, { to, dated }) {
      const { a } = world.isps
      return world.sendParcels(to, a, ({ pledge }) => {
        const surrender = signSurrender(
          network,
          signerFor(a, pledge.origin),
          pledge.bond,
          world.now + DATES[dated],
        )
        return world.add('surrenders', { surrender, from: 'a' }).surrender
      })
    },
  },
  'sign a release': {
    choices: (world) =>
      each({ isp: cheats(world), mail: world.mail.filter(({ from }) => world.isps[from].isHonest) }),
    run({ isps }, { isp, mail }) {
      const { bond, id, receiver } = mail.header.pledge
      return isps[mail.from].node.ledger.wallet.release(
        bond,
        signRelease(network, signerFor(isp, receiver), id),
      )
    },
  },
  'sign a revocation': {
    choices: (world) =>
      each({
        isp: cheats(world),
        mail: world.mail,
        cause: ['spam', 'toll'],
        way: ['direct', 'gossip'],
        to: world.honest,
      }).filter(({ way, to }) => way === 'gossip' || to === 'a'),
    run(world, { isp, mail, cause, way, to }) {
      const { pledge } = mail.header
      const signer = signerFor(isp, pledge.receiver)
      // However late it comes, it can be dated inside the window.
      const at = revocationDate(cause, pledge.window, pledge.window.from)
      mail.isRevoked ||= mail.to === isp.name
      if (way === 'gossip') return world.hear(to, signRevocation(network, signer, mail.header, at))
      return world.askSurrender(to, signDirectRevocation(network, signer, { pledge, at, cause }))
    },
  },
}

const signedThings = ({ mail, surrenders }) => [...mail, ...surrenders]
const signedOf = (thing) => thing.surrender ?? thing.header.pledge

const SLANDER = {
  'sign a hint': {
    choices: (world) =>
      each({ isp: cheats(world), mail: world.mail, id: ['true', 'false'], to: world.honest }),
    run(world, { isp, mail, id, to }) {
      const hint = hintOf(id === 'true' ? mail.header.pledge : { ...mail.header.pledge, id: sha256('') })
      return world.hear(to, signHints(network, isp.signer, isp.domainStamp(), [hint]))
    },
  },
  'send a clash': {
    choices: (world) => each({ isp: cheats(world), signed: signedThings(world), to: world.honest }),
    run: (_, { signed, to }) => to.node.ledger.sightings.accept(signedOf(signed)),
  },
  accuse: {
    choices: (world) =>
      each({
        isp: cheats(world),
        mail: world.mail.slice(-4),
        signed: signedThings(world).slice(-4),
        to: world.honest,
      }),
    run(world, { mail: { header }, signed, to }) {
      const { pledge, domainStamp } = header
      return world.hear(to, { kind: 'conviction', pledge, domainStamp, other: signedOf(signed) })
    },
  },
  'show a pledge': {
    choices: (world) =>
      each({ isp: cheats(world), mail: world.mail, way: ['mail', 'gossip'], to: world.honest }),
    run(world, { mail: { header, sender }, way, to }) {
      if (way === 'mail') return to.node.ledger.notice(header, sender)
      return world.hear(to, { kind: 'sighting', pledge: header.pledge, domainStamp: header.domainStamp })
    },
  },
  replay: {
    choices: (world) => each({ isp: cheats(world), statement: world.statements, to: world.honest }),
    run: (world, { statement, to }) => world.hear(to, statement.statement),
  },
}

export const GROUPS = {
  mail: MAIL,
  network: NETWORK,
  timers: TIMERS,
  supply: SUPPLY,
  backups: BACKUPS,
  accidents: ACCIDENTS,
  versions: VERSIONS,
  crashes: CRASHES,
  clock: CLOCK,
  keys: KEYS,
  standing: STANDING,
  forgery: FORGERY,
  slander: SLANDER,
}
export const KINDS = Object.assign({}, ...Object.values(GROUPS))

/** Takes a step: its `kind`, one of that kind's choices, and an `id` after which whatever it makes is named. */
export async function take(world, { id, kind, choice }) {
  const things = [world.all, world.mail, world.statements, world.surrenders, world.backups].flat()
  const named = Object.entries(choice).map(([field, value]) => [
    field,
    things.find(({ name }) => name === value) ?? value,
  ])
  world.beginStep(id)
  const { a } = world.isps
  reseed(`${a.state.epoch}/${(await a.image()).digest}`)
  await world.attempt(() => KINDS[kind].run(world, Object.fromEntries(named)))
}

const TIGHT = { atRisk: 1, lost: 1, tolled: 2 }
const LOOSE = { atRisk: 2, lost: 2, tolled: 2 }
const FILL = ['fill the pool']
const BACK_UP = ['back up', { isp: 'a' }]
const WAIT = ['wait', { time: '5 days' }]
const write = (user) => ['pledge', { user, to: 'b', arrival: 'unsampled' }]
/** Whatever the step before has made. */
const LAST = Symbol()
const COMPLAINT = [write('ann'), ['revoke', { mail: LAST }], ['rest']]

/** The ordinary states from which a run begins. The backup is older than the complaint. */
export const STARTS = [
  { name: 'a new node', limits: LOOSE, steps: [FILL, BACK_UP] },
  {
    name: 'a node that has had a complaint',
    limits: LOOSE,
    steps: [FILL, BACK_UP, write('cat'), ...COMPLAINT],
  },
  {
    name: 'version 0.1.0, after a complaint',
    version: 'second',
    limits: LOOSE,
    steps: [FILL, BACK_UP, ...COMPLAINT],
  },
  {
    name: 'version 0.1.0, ten days after a restore',
    version: 'second',
    limits: LOOSE,
    steps: [
      BACK_UP,
      ['restore with version 0.1.0', { backup: LAST, build: 'second' }],
      WAIT,
      WAIT,
      FILL,
      BACK_UP,
      ...COMPLAINT,
    ],
  },
  {
    name: 'an upgraded node, after a complaint',
    version: 'first',
    limits: LOOSE,
    steps: [BACK_UP, ['upgrade'], FILL, ...COMPLAINT],
  },
  {
    name: "a dishonest receiver, with last week's mail",
    dishonest: 'b',
    limits: TIGHT,
    steps: [FILL, write('ann'), write('cat'), WAIT],
  },
  {
    name: 'a dishonest origin, whose mail was wanted',
    dishonest: 'a',
    limits: LOOSE,
    steps: [FILL, ...USERS.flatMap((user) => [write(user), ['release', { mail: LAST }]]), ['rest']],
  },
]

export async function begin(start) {
  const world = new World(start)
  const { a } = world.isps
  a.state.version = start.version ?? 'current'
  if (start.version)
    await a.node.store.transact('format', async (transaction) => transaction.put(about, 'format', 1))
  reseed(start.name)
  for (const isp of world.all) await isp.restart()
  await mint(world, a, `cat@${a.domain}`)
  for (const [index, [kind, fields = {}]] of start.steps.entries()) {
    const choice = Object.entries(fields).map(([field, value]) => [
      field,
      value === LAST ? `#start${index}` : value,
    ])
    await take(world, { id: `start${index + 1}`, kind, choice: Object.fromEntries(choice) })
  }
  for await (const { id, expires, backing } of allHoldings(a.node.store))
    world.bonds.push({ id, expires, backing })
  return world
}
