import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { DAY } from '../../base/time.ts'
import { Random } from '../../simulations/model/random.ts'
import { parseTrace } from '../../simulations/trace/read.ts'
import { poebond, scratchFolder } from '../support/cli.ts'
import { play } from './play.ts'

function saved(contents) {
  const path = join(scratchFolder(), 'trace')
  writeFileSync(path, contents)
  return path
}

function lettersIn(text) {
  const { names, senders, recipients, times } = parseTrace('t', text)
  return times.map((time, place) => [names[senders[place]], names[recipients[place]], time - times[0]])
}

test.for(['ledgers', 'counters'])(
  'on %s, only unanswered mail pays, and a late answer earns it back',
  async (replay) => {
    const lines = [
      ['ann@a', 'bob@b', 0], // answered in time
      ['bob@b', 'ann@a', 100],
      ['ann@a', 'bob@b', 200],
      ['ann@a', 'al@a', 300], // stays at one ISP
      ['ann@a', 'cy@b', 400], // taken
      ['cy@b', 'ann@a', 10 * DAY],
      ['al@a', 'di@b', 11 * DAY], // spared
      ['al@a', 'di@b', 20 * DAY], // taken
    ]
    const trace = saved(lines.map(([from, to, at]) => `${from}.test ${to}.test ${at}`).join('\n'))
    expect(await play('trace', 'full', { trace, replay, toll: 1 })).toMatchObject({
      ...{ messages: 7, tolls: 2, tollsSpared: 1, secondsPerMessage: expect.closeTo(200) },
      ...{ bondedShare: 1, trustedShare: 3 / 7, largestPool: 1, largestPoolAt: 'a.test' },
    })
  },
)

test('counting gives the figures of the ledgers, over more than a year and up against the limits', async () => {
  const random = new Random('trace')
  const person = () => Math.floor(40 * random.fraction() ** 2)
  const trace = saved(
    Array.from(
      { length: 900 },
      () => `${person()} ${person()} ${Math.floor(random.fraction() * 500 * DAY)}`,
    ).join('\n'),
  )
  const settings = { trace, isps: 3, toll: 0.5, mistakeRate: 0.05, poolTolled: 10, poolLost: 3 }
  const [real, counted] = [
    await play('trace', 'full', { ...settings, replay: 'ledgers' }),
    await play('trace', 'full', { ...settings, replay: 'counters' }),
  ]
  expect(Math.min(real.tolls, real.tollsSpared, real.complaints)).toBeGreaterThan(10)
  expect(real.bondedShare).toBeLessThan(1)
  for (const field of ['tolls', 'tollsSpared', 'complaints', 'bondedShare', 'trustedShare'])
    expect(counted[field], field).toBe(real[field])
  expect(Math.abs(counted.poolBonds - real.poolBonds)).toBeLessThanOrEqual(3)
})

test("a Postfix log gives each delivery once, whatever else it holds, and across the year's end", () => {
  const log = `
Dec 31 23:59:58 mx postfix/smtpd[1]: connect from x[192.0.2.1]
Dec 31 23:59:58 mx postfix/qmgr[2]: A1: from=<Ann@a.test>, size=1, nrcpt=2 (queue active)
Dec 31 23:59:59 mx postfix/smtp[3]: A1: to=<bob+x@b.test>, relay=b[192.0.2.2]:25, dsn=2.0.0, status=sent (250 Ok: queued as FAR1)
Dec 31 23:59:59 mx postfix/smtp[3]: A1: to=<cy@c.test>, relay=none, dsn=4.4.1, status=deferred (timed out)
Jan  1 00:00:00 mx dovecot: imap(ann): Logged out
Jan  1 00:00:01 mx postfix/qmgr[2]: B1: from=<bob@b.test>, size=1, nrcpt=1 (queue active)
Jan  1 00:00:01 mx postfix/qmgr[2]: B2: from=<bob@b.test>, size=1, nrcpt=1 (queue active)
Jan  1 00:00:01 mx postfix/smtp[3]: B1: to=<ann@a.test>, relay=127.0.0.1[127.0.0.1]:10024, status=sent (250 Ok: queued as B2)
Jan  1 00:00:02 mx postfix/lmtp[4]: B2: to=<u1@store.a.test>, orig_to=<ann@a.test>, relay=x, status=sent (250 Saved)
Jan  1 00:00:03 mx postfix/qmgr[2]: C1: from=<>, size=1, nrcpt=1 (queue active)
Jan  1 00:00:03 mx postfix/lmtp[4]: C1: to=<ann@a.test>, relay=x, status=sent (250 Saved)
2025-01-01T01:00:09.5+01:00 mx postfix/smtp[3]: A1: to=<cy@c.test>, relay=c[192.0.2.3]:25, status=sent (250 Ok)`
  expect(lettersIn(log)).toEqual([
    ['ann@a.test', 'bob@b.test', 0],
    ['bob@b.test', 'ann@a.test', 3],
    ['ann@a.test', 'cy@c.test', 10.5],
  ])
  const inContainer = `Starting the mail system${log.replaceAll('\n', '\nmail-1  | ')}\nmail-1 exited with code 0`
  expect(lettersIn(inContainer)).toEqual(lettersIn(log))
  expect(() => lettersIn(`${log}\npostfix/smtp[3]: A1: to=<x@y.test>, relay=y, status=sent`)).toThrow(
    't, line 14: a line of a Postfix log begins with its date',
  )
})

test('a trace reads the same however it was saved, and a bad line is named', async () => {
  const run = (contents) =>
    poebond(['simulate', 'trace', '--trace', saved(contents), '--set', 'toll=1', '--csv'])
  const clean = await run('ann bob 0\ncy ann 50\nbob ann 90\n')
  expect(clean.stdout).toContain('secondsPerMessage')
  expect(
    (await run(gzipSync(Buffer.from('\ufeff% who\r\n\r\nBOB\tAnn 90\r\nAnn,bob,0\r\ncy ann 50', 'utf16le'))))
      .stdout,
  ).toBe(clean.stdout)
  for (const [contents, problem] of [
    ['1 2 3\n\n1 2\n', 'line 3: expected a sender, a recipient and a time'],
    ['1 2 soon', 'line 1: the time must be a number'],
    ['% nothing', 'shows no message'],
    ['1 1 5', 'no mail from one ISP to another'],
  ])
    expect(await run(contents)).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(problem),
    })
})
