import { expect, test } from 'vitest'
import { must, Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import { fingerprint } from '../../../bonds/keys.ts'
import { MONDAY, signerFor } from '../../support/isps.ts'
import { blankBatch, network, scheme } from './fixtures.ts'

/** Enough that some puzzles are in the store before the end is read. */
const LARGE = 600

const changed = async (change) => change(await blankBatch(LARGE))
const asText = (from, to) =>
  changed((batch) => Buffer.from(batch.toString('latin1').replace(from, to), 'latin1'))

test.each([
  ['an empty file', 'cut-off', /empty/, async () => Buffer.alloc(0)],
  ['another kind of file', 'malformed', /not a batch/, async () => Buffer.from('<html>404</html>')],
  ['a later version', 'unknown-version', /Upgrade/, () => asText('batch 1', 'batch 2')],
  ['a cut-off batch', 'cut-off', /after 599 of/, () => changed((batch) => batch.subarray(0, -70))],
  ['a changed picture', 'altered', /contents/, () => asText('png', 'gif')],
  ['a changed domain', 'altered', /heading/, () => asText('a.test', 'b.test')],
  ['changed line ends', 'altered', /copied as text/, () => asText(/\n/g, '\r\n')],
  ['two batches in one', 'altered', /follows/, () => changed((batch) => Buffer.concat([batch, batch]))],
  ['another ISP', 'not-for-us', /another ISP, b.test/, () => blankBatch(1, { domain: 'b.test' })],
  [
    'another key',
    'wrong-key',
    /another ISP key/,
    () => blankBatch(1, { isp: fingerprint(signerFor('old').key) }),
  ],
  ['another network', 'wrong-network', /"club"/, () => blankBatch(1, { on: { ...network, name: 'club' } })],
  [
    'an unknown authority',
    'untrusted-authority',
    /captchas.authorities/,
    () => blankBatch(1, { by: 'other' }),
  ],
  ['an old batch', 'expired', /too soon/, () => blankBatch(1, { created: MONDAY - 340 * DAY })],
  ['a postdated batch', 'premature', /dated/, () => blankBatch(1, { created: MONDAY + 3 * DAY })],
  ['a serial imported twice', 'duplicate', /serials 9 to 9 /, () => blankBatch(5, { serial: 9 })],
])('%s is refused as %s, and leaves the store as it was', async (_, reason, detail, make) => {
  const { captchas, rows } = scheme()
  must(await captchas.import([await blankBatch(10, { serial: 0 })]))
  const before = await rows()
  expect(await captchas.import([await make()])).toMatchObject({
    reason,
    detail: expect.stringMatching(detail),
  })
  expect(await rows()).toEqual(before)
})

test('no byte of a batch can change, and it can end nowhere but at its end', async () => {
  const { captchas, rows } = scheme()
  const batch = await blankBatch(2)
  for (let at = 0; at < batch.length; at++) {
    expect(await captchas.import([batch.subarray(0, at)])).toMatchObject({ reason: 'cut-off' })
    expect(await captchas.import([batch.with(at, batch[at] ^ 1)])).toBeInstanceOf(Refusal)
  }
  expect(await rows()).toEqual([])
  expect(await captchas.import([...batch].map((byte) => Uint8Array.of(byte)))).toMatchObject({ count: 2 })
})

test('of two imports of one batch at once, one is taken', async () => {
  const { captchas, stock, rows } = scheme()
  const batch = await blankBatch(LARGE)
  const results = await Promise.all([captchas.import([batch]), captchas.import([batch])])
  expect(results.filter((result) => result.reason === 'duplicate')).toHaveLength(1)
  expect(await stock.level()).toMatchObject({ left: LARGE })
  expect((await rows()).filter(([key]) => key.startsWith('captcha-puzzle/'))).toHaveLength(LARGE)
})

test('serials stay taken after they are handed out, and the next ones are free', async () => {
  const { captchas, stock } = scheme()
  must(await captchas.import([await blankBatch(1)]))
  must(await stock.handOut())
  expect(await captchas.import([await blankBatch(1)])).toMatchObject({ reason: 'duplicate' })
  expect(await captchas.import([await blankBatch(1, { serial: 101 })])).toMatchObject({ count: 1 })
})

test('an import that stalls shows nothing, is cleared away, and cannot then finish', async () => {
  const { captchas, stock, time, rows } = scheme()
  const batch = await blankBatch(LARGE)
  let goOn = () => {}
  const importing = captchas.import(
    (async function* () {
      yield batch.subarray(0, -100)
      await new Promise((resolve) => {
        goOn = resolve
      })
      yield batch.subarray(-100)
    })(),
  )
  const staged = async () => (await rows()).filter(([key]) => key.startsWith('captcha-puzzle/')).length
  await expect.poll(staged).toBe(512)
  expect(await stock.handOut()).toMatchObject({ reason: 'out-of-stock' })
  await captchas.maintain()
  expect(await staged()).toBe(512)

  time.now += HOUR
  await captchas.maintain()
  expect(await rows()).toEqual([])
  goOn()
  await expect(importing).rejects.toThrow('given up')
  expect(await rows()).toEqual([])
})
