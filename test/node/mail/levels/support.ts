import { passChain } from '../../../support/milter.ts'
import { GENUINE, note, startIsps } from '../support.ts'

export const status = (points, more = '') => [
  ['X-Spam-Status', `${points >= 5 ? 'Yes' : 'No'}, score=${points} required=5.0 tests=ODD${more}`],
  ...(points >= 5 ? [['X-Spam-Flag', 'YES']] : []),
]

const has = ({ fields }, wanted) => fields.some(([name]) => name === wanted)

/** Where a site that files both kinds of mark in Junk would put a message that the milters have passed. */
export function placeOf(passed) {
  if (passed.refusal) return passed.refusal.slice(0, 3)
  if (passed.to.length === 0) return 'spool'
  return has(passed, 'POE-Junk') ? 'our junk' : has(passed, 'X-Spam-Flag') ? 'junk' : 'inbox'
}

let count = 0

/** b.test at a level, and a.test to bond mail. `arrive` passes both listeners, with a filter that adds a score between. */
export async function startSite(level, settings = {}, options = undefined) {
  const isps = await startIsps({ a: {}, b: { ...settings, policy: { level, ...settings.policy } } }, options)
  const { a, b } = isps
  const arrive = (message, score, client = GENUINE) => {
    const added = typeof score === 'number' ? status(score) : (score ?? [])
    const filter =
      typeof score === 'function' ? score : (one) => ({ ...one, fields: [...one.fields, ...added] })
    const listeners = [b.listeners.milter, b.listeners.milterLast]
    return passChain(listeners, { ...message, login: undefined, queueId: `Q${++count}` }, { client, filter })
  }
  const sentTo = async (address) => (await b.handedBack()).filter(({ to }) => to[0] === address)
  return {
    ...isps,
    arrive,
    sentTo,
    place: async (...given) => placeOf(await arrive(...given)),
    states: async () => (await b.handedBack()) && (await b.copies()).map(({ state }) => state),
    protect: (owner, level) => b.call('/v1/protection', { json: { owner, level } }),
    async bonded(options) {
      await a.addBonds(1)
      return a.send({ to: [b.user], ...options })
    },
  }
}

export const robot = (options) =>
  note({ ...options, more: [['Auto-Submitted', 'auto-generated'], ...(options?.more ?? [])] })
