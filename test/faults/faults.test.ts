import { hash } from 'node:crypto'
import { connect } from 'node:net'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { DAY, HOUR } from '../../base/time.ts'
import { MAX_STATEMENTS, MEMBER_RATE } from '../../gossip/settings.ts'
import { joinAsMember, sighting } from '../support/member.ts'
import { packet } from '../support/milter.ts'
import { submit } from '../support/postfix.ts'
import { startCluster } from './cluster.ts'
import { Load } from './load.ts'

// The seed chooses the faults, their victims and their moments. `npm run faults` plays many more rounds.

function diceFrom(seed) {
  let throws = 0
  const below = (bound) => hash('sha256', `${seed}/${throws++}`, 'buffer').readUInt32BE() % bound
  return { below, pick: (all) => all[below(all.length)] }
}

/** The beginning of a request that never ends, for each listener. */
const OPENINGS = {
  admin: 'POST /v1/stamps HTTP/1.1\r\nHost: x\r\nX-Slow: ',
  public:
    'POST /v1/stamps HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: 9999\r\n\r\n',
  milter: packet('O', 'x'.repeat(9999)).subarray(0, 9),
  gateway: 'EHLO ',
  gossip: '\x13/multistream',
}

const steppedBy =
  (sign) =>
  async ({ victim, dice, busy }) => {
    victim.stepClock(sign * dice.pick([HOUR, 3 * DAY, 20 * DAY]))
    await busy(40)
    victim.stepClock(0)
  }

const FAULTS = {
  async 'kill -9'({ victim, dice, busy }) {
    for (const _ of [1, 2]) {
      await busy(dice.below(30))
      await victim.crash()
      await victim.run()
    }
  },

  async 'a full disk'({ victim, busy }) {
    victim.disk.fill()
    await expect.poll(async () => (await victim.call('/readyz')).status).toBe(503)
    await busy(30)
    victim.disk.empty()
  },

  'the clock stepped ahead': steppedBy(1),
  'the clock stepped back': steppedBy(-1),

  async 'DNS failing'({ victim, busy }) {
    victim.dns.failing = true
    // A restart empties its cache.
    await victim.crash().then(victim.run)
    await busy(30)
    victim.dns.failing = false
  },

  async 'a partition'({ victim, links, busy }) {
    const cut = links.filter(({ ends }) => ends.includes(victim))
    for (const link of cut) link.isCut = true
    await busy(60)
    for (const link of cut) link.mend()
  },

  async 'slow and stalled clients'({ victim, busy }) {
    const sockets = Object.entries(OPENINGS).flatMap(([listener, opening]) =>
      Array.from({ length: listener === 'gateway' ? 600 : 60 }, (_, index) => {
        const port = Number(victim.listeners[listener].split(':')[1])
        const socket = connect({ port, host: '127.0.0.1', localAddress: '127.0.0.2' }).on('error', () => {})
        if (index % 2) socket.once('data', () => socket.write(opening))
        if (index % 2 && listener !== 'gateway') socket.write(opening)
        return socket.resume()
      }),
    )
    const slow = sockets.filter((_, index) => index % 20 === 1)
    const dripping = setInterval(() => slow.map((socket) => socket.write('x')), 200)
    await busy(30)
    const letter = { from: '', to: [`postmaster@${victim.domain}`], message: 'Subject: Still there?\r\n\r\n' }
    const port = Number(victim.listeners.gateway.split(':')[1])
    await expect.poll(() => submit(port, letter).catch(String)).toMatch(/^250 /)
    expect((await fetch(`http://${victim.listeners.public}/v1/info`)).status).toBe(200)
    await (await joinAsMember(victim)).leave()
    clearInterval(dripping)
    for (const socket of sockets) socket.destroy()
  },

  async 'a member that floods'({ victim, dice, busy }) {
    const flooder = await joinAsMember(victim)
    const statements = Array.from({ length: MAX_STATEMENTS }, () => sighting(`${dice.below(2 ** 32)}`))
    for (let sent = 0; sent < 2 * MEMBER_RATE.burst; sent += MAX_STATEMENTS)
      await flooder.publish(flooder.batch(statements))
    await busy(30)
    await flooder.leave()
  },
}

const rounds = Number(process.env.ROUNDS ?? Object.keys(FAULTS).length)

test('through every fault, no bond is pledged twice, nothing answered is lost, and the nodes agree', {
  timeout: rounds * 90_000,
}, async (context) => {
  const { seed } = fc.readConfigureGlobal()
  const dice = diceFrom(seed)
  const cluster = await startCluster(context, 8 + rounds)
  const load = new Load(cluster, diceFrom(`${seed} load`))
  await load.during(() => expect.poll(() => load.revoked.length).toBeGreaterThan(3))

  const untried = []
  for (let round = 1; round <= rounds; round++) {
    if (untried.length === 0) untried.push(...Object.keys(FAULTS))
    const [name] = untried.splice(dice.below(untried.length), 1)
    const victim = dice.pick(cluster.isps)
    console.info(
      `Round ${round}: ${name} at ${victim.domain}, after ${load.revoked.length + load.released.length} settlements`,
    )
    await load.during(async (busy) => {
      await FAULTS[name]({ ...cluster, victim, dice, busy })
      // It is over once the victim both sends and takes bonded mail again.
      const before = load.released.length
      const roles = () =>
        ['from', 'to'].filter((role) => load.released.slice(before).some((one) => one[role] === victim))
      await expect.poll(roles).toHaveLength(2)
    })
    await load.audit()
  }
  expect(load.held.length).toBeGreaterThan(0)
  expect([...load.pledges.values()].some((uses) => uses.length > 1)).toBe(true)
})
