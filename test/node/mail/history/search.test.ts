import fc from 'fast-check'
import { expect, test } from 'vitest'
import { silent } from '../../../../base/log.ts'
import { DAY } from '../../../../base/time.ts'
import { events, History, index, indexAgain } from '../../../../node/mail/history/history.ts'
import { search } from '../../../../node/mail/history/search.ts'
import { memoryStore } from '../../../../node/store/memory.ts'

const ADDRESSES = ['ann@a.com', 'ann+x@a.com', 'bob@a.com', 'ann@mail.a.com', 'eve@ba.com', 'joe@b.org']
/** Which of those each party stands for. */
const PARTIES = {
  'ann@a.com': [0, 1],
  'ann+x@a.com': [1],
  'joe@b.org': [5],
  '@a.com': [0, 1, 2, 3],
  '@mail.a.com': [3],
  'nobody@a.com': [],
}
const covers = (parties = [], address) =>
  parties.some((one) => PARTIES[one].includes(ADDRESSES.indexOf(address)))

async function historyOf(messages) {
  const [store, time] = [memoryStore(), { now: 0 }]
  const history = new History(
    { store, clock: () => time.now, random: (n) => new Uint8Array(n), log: silent },
    1,
  )
  for (const [n, { at = 1, from, to, login }] of messages.entries()) {
    time.now = at
    const outcomes = to.map((recipient) => ({ recipient, action: 'deliver', why: '' }))
    await history.add({
      kind: 'received',
      name: `<${n}>`,
      sender: from,
      arrival: { ...(login && { login }) },
      outcomes,
    })
  }
  return { store, history }
}

const address = fc.constantFrom(...ADDRESSES)
const parties = fc.uniqueArray(fc.constantFrom(...Object.keys(PARTIES)), { minLength: 1, maxLength: 2 })
const second = fc.integer({ min: 1, max: 9 })
const message = fc.record({
  at: second,
  from: address,
  to: fc.uniqueArray(address, { minLength: 1, maxLength: 2 }),
})
const condition = fc.oneof(
  fc.record({ from: parties }),
  fc.record({ to: parties }),
  fc.record({ from: parties, to: parties }),
)
const wish = fc.record(
  { conditions: fc.array(condition, { maxLength: 2 }), limit: second, since: second, until: second },
  { requiredKeys: ['conditions', 'limit'] },
)

test('the parts of any search, however soon each stops, are what reading all of the history would find', async () => {
  const many = fc.array(message, { maxLength: 120, size: 'max' })
  const property = fc.asyncProperty(
    many,
    wish,
    fc.constantFrom(0, 1e6),
    async (messages, wanted, patience) => {
      const { store } = await historyOf(messages)
      const { conditions, since = 0, until = 9 } = wanted
      const expected = [...messages.entries()]
        .sort(([m, a], [n, b]) => b.at - a.at || n - m)
        .filter(([, { at }]) => since <= at && at <= until)
        .flatMap(([n, { from, to }]) =>
          to
            .filter((one) => conditions.every((each) => covers(each.from, from) || covers(each.to, one)))
            .map((one) => `<${n}> ${one}`),
        )
      const found = []
      for (let before; before !== null; ) {
        const part = await search(store, { ...wanted, before }, patience)
        found.push(...part.messages.map(({ id, recipient }) => `${id} ${recipient}`))
        before = part.next
      }
      expect(found).toEqual(expected)
    },
  )
  await fc.assert(property)
})

test('a rare party is found beside a busy one in a few reads', async () => {
  const busy = Array(2000).fill({ from: 'bob@a.com', to: ['joe@b.org'] })
  const { store } = await historyOf([{ from: 'eve@ba.com', to: ['joe@b.org'] }, ...busy])
  let rows = 0
  const counting = {
    get: (...given) => store.get(...given).finally(() => rows++),
    range: (...given) =>
      store.range(...given).then((page) => {
        rows += page.length
        return page
      }),
  }
  const conditions = [{ to: ['@b.org'] }, { from: ['eve@ba.com'] }]
  expect(await search(counting, { conditions, limit: 9 }, 1e6)).toMatchObject({ messages: [{ id: '<0>' }] })
  expect(rows).toBeLessThan(50)
})

test('a history from before it could be searched is indexed', async () => {
  const { store } = await historyOf([{ from: 'bob@a.com', to: ['joe@b.org'] }])
  const whole = await store.range(index, { limit: 99 })
  await store.transact('any', async (transaction) => whole.map(([key]) => transaction.delete(index, key)))
  for await (const _ of indexAgain(store, DAY));
  expect(await store.range(index, { limit: 99 })).toEqual(whole)
  expect(await store.sweep(2 * DAY)).toBe(whole.length + 1)
})

test("erasing a user leaves the history as if they had never been, and their export has no other's mail", async () => {
  const others = [{ from: 'eve@ba.com', to: ['bob@a.com'] }]
  const { store, history } = await historyOf([
    { from: 'eve@ba.com', to: ['ann+x@a.com', 'bob@a.com'] },
    { from: 'ann@a.com', to: ['joe@b.org'] },
    { from: 'bob@a.com', to: ['joe@b.org'], login: 'ANN' },
  ])
  const about = []
  for await (const { outcomes } of history.about('ann@a.com', ['ann']))
    about.push(outcomes.map((one) => one.recipient))
  expect(about).toEqual([['ann+x@a.com'], ['joe@b.org'], ['joe@b.org']])
  expect(await history.erase('ann@a.com', ['ann'])).toBe(3)
  const clean = (await historyOf(others)).store
  for (const table of [events, index])
    expect(await store.range(table, { limit: 99 })).toEqual(await clean.range(table, { limit: 99 }))
})
