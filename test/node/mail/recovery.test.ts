import { describe, expect, test } from 'vitest'
import { DAY, HOUR } from '../../../base/time.ts'
import { MAX_RECOVERY, RECOVERY_FIELD, writeRecovery } from '../../../bonds/recovery.ts'
import { raiseAlarm, suspendAfterRestore } from '../../../node/bonds/wallet/suspension.ts'
import { readMessage } from '../../../node/message/reader.ts'
import { FORGER, GUEST, gistOf, note, startIsps, textOf } from './support.ts'

const REJECTS = { policy: { none: 'reject' } }
const NO_SPOOL = { spool: { deliver_to: undefined } }

const restored = ({ node }, time) => suspendAfterRestore(node.context.store, time.now)
const claimsOf = ({ fields }) => fields.filter(([name]) => name === RECOVERY_FIELD)
const handedTo = async (isp, address) => (await isp.handedBack()).filter(({ to }) => to[0] === address)

describe('a recovering origin with a spool', () => {
  test('keeps mail that would be refused, says so, and sends it bonded when the wait is over', async () => {
    const { a, b, c, time } = await startIsps({ a: {}, b: REJECTS, c: {} })
    await a.addBonds(2)
    const resumesAt = await restored(a, time)
    const others = [c.user, GUEST, 'postmaster@b.test', 'other@a.test']
    const named = [b.user, ...others]
    expect((await a.send({ to: [...named, 'hidden@b.test'], named })).to).toEqual(others)
    expect(await a.handedBack()).toMatchObject([
      { to: [a.user], text: expect.stringContaining('is delayed') },
    ])

    await a.after(resumesAt - time.now - 1)
    expect(await a.handedBack()).toHaveLength(1)
    await a.after(1)
    for (const address of [b.user, 'hidden@b.test']) {
      const [{ text }] = await handedTo(a, address)
      expect(text).not.toContain(RECOVERY_FIELD)
      const { results } = await b.call(`/v1/mail/check?to=${address}`, { body: text })
      expect(results).toMatchObject([{ result: 'pass', postage: 'bond' }])
    }
  })

  test('learns of a policy that was reloaded after they met', async () => {
    const { a, b, time } = await startIsps({ a: {}, b: {} })
    await a.hasPeers(1)
    await b.configure(REJECTS).node.reload()
    await restored(a, time)
    expect((await a.send()).to).toEqual([])
  })

  test('keeps it for five days at most, and the operator can send it sooner', async () => {
    const { a, b } = await startIsps({ a: {}, b: REJECTS })
    await raiseAlarm(a.node.context, 'of a test', 0)
    await a.send({ to: [b.user, 'urgent@b.test'] })
    const { id } = (await a.copies()).find(({ recipient }) => recipient === 'urgent@b.test')
    await a.call(`/v1/spool/${id}/release`, { method: 'POST' })
    expect(await handedTo(a, 'urgent@b.test')).toMatchObject([
      { text: expect.stringContaining(RECOVERY_FIELD) },
    ])
    await a.after(MAX_RECOVERY - 1)
    expect(await handedTo(a, b.user)).toEqual([])
    await a.after(1)
    expect(await handedTo(a, b.user)).toHaveLength(1)
  })
})

describe('a receiver that rejects unpaid mail', () => {
  test('defers it while its origin recovers, and never delivers it for that', async () => {
    const { a, b, time } = await startIsps({ a: NO_SPOOL, b: REJECTS })
    expect((await b.pass(await a.send())).refusal).toMatch(/^550 /)
    const resumesAt = await restored(a, time)
    expect(claimsOf(await a.send({ to: [GUEST] }))).toEqual([])
    const sent = await a.send()
    time.now = resumesAt - 1
    expect((await b.pass(sent)).refusal).toMatch(/^451 4\.7\.1 .*\(recovering\)/)
    await b.hasLogged({
      message: 'policy acted',
      action: 'defer',
      why: expect.stringContaining('recovering'),
    })
    // It proves no sender.
    await b.trust(a.user)
    expect((await b.pass(sent, FORGER)).refusal).toMatch(/^451 /)
    time.now = resumesAt
    expect((await b.pass(sent)).refusal).toMatch(/^550 /)
  })

  test('believes only the ISP of From, of that very message, and not for long', async () => {
    const { a, b, c, dns, time } = await startIsps({
      a: {},
      b: { policy: { none: 'reject', fail: 'reject' } },
      c: {},
    })
    async function claimed({ node: { context } }, message, life = HOUR) {
      const digest = await (
        await readMessage([Buffer.from(textOf(message))], { recipients: [] })
      ).contentDigest()
      const value = writeRecovery(context.network, context.signer, digest, time.now + life)
      return { ...message, fields: [[RECOVERY_FIELD, value], ...message.fields] }
    }
    const codeFor = async (message) => (await b.pass(message)).refusal?.slice(0, 3)
    const honest = await claimed(a, note({ from: a.user }))
    expect(await codeFor(honest)).toBe('451')
    for (const message of [
      await claimed(c, note({ from: a.user })),
      await claimed(a, note({ from: a.user }), MAX_RECOVERY + DAY),
      await claimed(a, note({ from: a.user, more: [['POE-Bond', 'v=1; nonsense']] })),
      { ...honest, body: 'Buy now.\r\n' },
      note({ from: a.user, more: [[RECOVERY_FIELD, 'v=1; b=AAAA']] }),
    ])
      expect(await codeFor(message)).toBe('550')
    expect(gistOf(await b.pass({ ...honest, to: ['postmaster@b.test'] }))).toBe('none')

    // Mail that cannot be checked is delivered here, which a sender with broken DNS must not come by.
    dns.failing = /^_poebond/
    expect(await codeFor(await claimed(c, note({ from: 'x@broken.test' })))).toBe('451')
    await b.node.peers.block(a.key)
    expect(await codeFor(honest)).toBe('550')
  })
})
