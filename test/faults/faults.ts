import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { expect } from 'vitest'
import { DAY, HOUR, MINUTE } from '../../base/time.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import { tollDue } from '../../bonds/toll.ts'
import { windowFrom } from '../../bonds/window.ts'
import { MAX_STATEMENTS, MEMBER_RATE } from '../../gossip/settings.ts'
import { sha256 } from '../support/isps.ts'
import { domainStamp, joinAsMember, pledge } from '../support/member.ts'
import { MailServer, packet } from '../support/milter.ts'
import { submit } from '../support/postfix.ts'

const HALF_A_PACKET = packet('O', 'x'.repeat(9999)).subarray(0, 9)

/** The beginning of a request that never ends, for each listener. */
const OPENINGS = {
  admin: 'POST /v1/stamps HTTP/1.1\r\nHost: x\r\nX-Slow: ',
  public:
    'POST /v1/stamps HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: 9999\r\n\r\n',
  milter: HALF_A_PACKET,
  milterLast: HALF_A_PACKET,
  gateway: 'EHLO ',
  gossip: '\x13/multistream',
}

const BREAKAGES = [
  (isp) => isp.configure({ policy: { none: 'shred' } }),
  (isp) => isp.configure({ hosted_domains_file: 'missing' }),
  (_, path) => appendFileSync(path, '\n[policy'),
  (_, path) => rmSync(path),
]

/** A function that gives the match, once one of these nodes has logged it from now on. */
function watchLogs(isps, pattern) {
  const logs = isps.map(({ process: { output } }) => [output, output.stderr.length])
  return () => logs.map(([{ stderr }, from]) => pattern.exec(stderr.slice(from))).find(Boolean)
}

const restart = (isp) => isp.crash().then(isp.run)

async function fillDisk({ victim, busy }) {
  await victim.fillDisk()
  await busy(30)
  victim.emptyDisk()
}

const steppedBy =
  (sign) =>
  async ({ victim, dice, busy }) => {
    victim.stepClock(sign * dice.pick([HOUR, 3 * DAY, 20 * DAY]))
    await busy(40)
    // A node sweeps its store and looks for tolls as it starts.
    if (dice.below(2)) await restart(victim).then(() => busy(20))
    victim.stepClock(0)
  }

/** Each begins and ends under load. `busy` waits for so many more steps of it. */
export const FAULTS = {
  async 'kill -9'({ victim, dice, busy }) {
    for (let kills = 1 + dice.below(2); kills > 0; kills--) {
      await busy(dice.below(30))
      await restart(victim)
    }
  },

  'a full disk': fillDisk,
  'the clock stepped ahead': steppedBy(1),
  'the clock stepped back': steppedBy(-1),

  async 'DNS failing'({ victim, busy }) {
    victim.dns.failing = true
    // A restart empties its cache.
    await restart(victim)
    await busy(30)
    victim.dns.failing = false
  },

  async 'a partition'({ isps, victim, links }) {
    const cut = links.filter(({ ends }) => ends.includes(victim))
    for (const link of cut) link.isCut = true
    await expect.poll(watchLogs(isps, /the origin gave none in time/)).toBeTruthy()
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

  async 'a member that floods'({ victim, dice, busy, clock }) {
    const flooder = await joinAsMember(victim)
    const statements = Array.from({ length: MAX_STATEMENTS }, () => ({
      kind: 'sighting',
      pledge: pledge({ bond: sha256(`${dice.below(2 ** 32)}`), from: clock() }),
      domainStamp,
    }))
    for (let sent = 0; sent < 2 * MEMBER_RATE.burst; sent += MAX_STATEMENTS)
      await flooder.publish(flooder.batch(statements))
    await busy(30)
    await flooder.leave()
  },

  async 'kill -9 or a full disk in the hour of the toll'({
    isps,
    victim,
    dice,
    busy,
    clock,
    advanceTo,
    load,
  }) {
    const doomed = () => load.answers.pledged.filter(({ to, isUnread }) => isUnread && to.toll === 1)
    await expect.poll(() => new Set(doomed().map(({ owner }) => owner === POOL)).size).toBe(2)
    advanceTo(tollDue(windowFrom(clock())) + MINUTE)
    // A receiver is struck as it takes its tolls, or an origin as it is asked for surrenders.
    await expect.poll(watchLogs(isps, /"(?:cause|msg)":"toll"/), { interval: 1 }).toBeTruthy()
    await (dice.below(2) ? restart(victim) : fillDisk({ victim, busy }))
  },

  async 'reloads, good and bad'({ victim, dice, busy, load }) {
    const cutShort = load.counts['steps were cut short']
    const path = join(victim.dir, 'poebond.toml')
    const serves = async (domain) => (await victim.call(`/v1/wallet?address=user@${domain}`)).status === 200
    const server = await MailServer.visit(victim.listeners.milter)
    const ways = {
      route: async () => (await victim.call('/v1/reload', { method: 'POST' })).status === 200,
      async signal() {
        const said = watchLogs([victim], /settings (not )?reloaded/)
        victim.process.child.kill('SIGHUP')
        await expect.poll(said).toBeTruthy()
        return !said()[1]
      },
    }
    for (const reload of Object.values(ways)) {
      const [taken, refused] = [0, 1].map(() => `d${dice.below(2 ** 32)}.test`)
      victim.configure({ hosted_domains: [taken], policy: { fail: dice.pick(['mark', 'defer']) } })
      expect(await reload()).toBe(true)
      load.count('reloads applied')
      await busy(10)

      const good = readFileSync(path)
      victim.configure({ hosted_domains: [refused] })
      dice.pick(BREAKAGES)(victim, path)
      expect(await reload()).toBe(false)
      load.count('reloads refused')
      await busy(10)
      expect([await serves(taken), await serves(refused)]).toEqual([true, false])
      writeFileSync(path, good)
    }
    const letter = { to: [`postmaster@${victim.domain}`], fields: [['Subject', 'Still there?']] }
    expect((await server.pass(letter)).to).toEqual(letter.to)
    server.socket.destroy()
    expect(load.counts['steps were cut short']).toBe(cutShort)
  },
}

const outage =
  (stop) =>
  async ({ victim, dice, busy }) => {
    await busy(dice.below(30))
    await stop(victim.database)
    await expect.poll(async () => (await victim.call('/readyz')).status).toBe(503)
    await busy(30)
    await victim.database.start()
  }

/** Those that only a store in PostgreSQL can have. The node runs on through each. */
export const DATABASE_FAULTS = {
  'a crash of the database': outage((database) => database.crash()),
  'a restart of the database': outage((database) => database.run('pg_ctl', 'stop', '-D', database.data)),

  async 'database sessions ended'({ victim, dice, busy }) {
    for (let times = 0; times < 5; times++) {
      await busy(dice.below(10))
      await victim.database.query(
        "select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'poebond'",
      )
    }
  },
}
