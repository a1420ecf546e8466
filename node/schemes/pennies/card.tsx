import type { JSX } from 'preact'
import { Refusal } from '../../../base/refusal.ts'
import { Say, Time, type Visit } from '../../http/frame.tsx'
import { readable } from '../../http/site.ts'
import type { UserCard } from '../../mail/user-card.ts'
import { activityOf, type Change } from './activity.ts'
import { type PennyBalance, pennyBalanceOf } from './books.ts'
import type { PennyContext } from './context.ts'
import { MAX_AMOUNT } from './formats.ts'
import {
  DAILY_REQUESTS,
  latestRequestOf,
  makeRequest,
  type PennyRequest,
  withdrawRequest,
} from './requests.ts'

const NAME = 'pennies'

/** A user's e-pennies, on their own page. */
export function pennyCard(context: PennyContext): UserCard {
  const { store } = context
  return {
    name: NAME,
    async open(mailbox) {
      const [balance, request, changes] = await Promise.all([
        pennyBalanceOf(context, store, mailbox),
        latestRequestOf(store, mailbox),
        activityOf(store, mailbox),
      ])
      return (visit) => <Card {...{ visit, ...balance, request, changes }} />
    },
    async undoSince(mailbox, since, isDry) {
      const request = await latestRequestOf(store, mailbox)
      if (request?.state !== 'open' || request.at < since) return []
      // The operator may have ruled on it meanwhile.
      if (!isDry && (await withdrawRequest(context, mailbox, request.id)) instanceof Refusal) return []
      return [`The request to ${request.side === 'buy' ? 'buy' : 'cash'} ${request.amount} e-pennies`]
    },
    async submit(mailbox, { side, amount = '', withdraw = '' }) {
      const outcome = await (side === 'buy' || side === 'sell'
        ? makeRequest(context, mailbox, side, /^\s*\d+\s*$/.test(amount) ? Number(amount) : amount)
        : withdrawRequest(context, mailbox, withdraw))
      if (!(outcome instanceof Refusal)) return undefined
      const { reason } = outcome
      return { reason, id: `pennies-error-${reason}`, values: { most: MAX_AMOUNT, daily: DAILY_REQUESTS } }
    },
  }
}

interface CardProps extends PennyBalance {
  readonly visit: Visit
  readonly request: PennyRequest | undefined
  readonly changes: readonly Change[]
}

function Card({ visit, balance, freeLeft, request, changes }: CardProps): JSX.Element {
  const { say, language, help } = visit
  return (
    <section class="card" id={NAME}>
      <h2>{say('pennies-title')}</h2>
      <p class="muted">{say('pennies-about')}</p>
      <dl class="tiles">
        {Object.entries({ balance, free: freeLeft }).map(([name, count]) => (
          <div key={name}>
            <dt>{say(`pennies-${name}`)}</dt>
            <dd>{count.toLocaleString(language)}</dd>
          </div>
        ))}
      </dl>
      {request && (
        <p class="notice" role="status">
          {say(`pennies-${request.side}-${request.state}`, { count: request.amount })}
        </p>
      )}
      <form method="post" action="#news" class="field">
        <input type="hidden" name="card" value={NAME} />
        {request?.state === 'open' ? (
          <button type="submit" name="withdraw" value={request.id}>
            {say('pennies-withdraw')}
          </button>
        ) : (
          <Asking visit={visit} />
        )}
      </form>
      <p class="muted">
        <Say
          visit={visit}
          id="pennies-money"
          with={{ help: <a href={`mailto:${help}`}>{readable(help)}</a> }}
        />
      </p>
      {changes.length > 0 && (
        <>
          <h3>{say('pennies-changes')}</h3>
          <ul class="rows">
            {changes.map(({ at, kind, amount }) => (
              <li key={at}>
                <div>
                  <p>{say(`pennies-change-${kind}`, { count: amount })}</p>
                  <p class="muted">
                    <Time visit={visit} at={at} />
                  </p>
                </div>
              </li>
            ))}
          </ul>
        </>
      )}
    </section>
  )
}

function Asking({ visit: { say, typed } }: { visit: Visit }): JSX.Element {
  return (
    <>
      <label for="amount">{say('pennies-amount')}</label>
      <input
        id="amount"
        name="amount"
        value={typed?.amount}
        inputMode="numeric"
        autocomplete="off"
        required
      />
      {['buy', 'sell'].map((side) => (
        <button key={side} type="submit" name="side" value={side}>
          {say(`pennies-${side}`)}
        </button>
      ))}
    </>
  )
}
