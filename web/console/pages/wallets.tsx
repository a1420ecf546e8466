import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import { toType } from '../../../base/typed-text.ts'
import type { PoolLevel } from '../../../node/bonds/supply/supply.ts'
import type { ListedWallet } from '../../../node/bonds/supply/wallet-list.ts'
import { call, useRoute } from '../api.ts'
import { useNode } from '../node.ts'
import { Action } from '../parts/action.tsx'
import { Ask } from '../parts/ask.tsx'
import { ceilingOf, Scale } from '../parts/chart.tsx'
import { Card, Empty, Heading, Loaded, Tiles } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { Time } from '../parts/words.tsx'
import { linkTo, withDomain } from '../place.ts'

export function Wallets({ about }: { about: string }): JSX.Element {
  const { domain, supply } = useNode().status
  return (
    <>
      <Heading title="Wallets">What your users have to pay with.</Heading>
      {supply.pool?.free === 0 && (
        <p class="notice warn">
          The pool has no free bond, so users have only their own bonds. To add some, run{' '}
          <code>poebond wallet mint +pool</code>.
        </p>
      )}
      <div class="card">
        <Ask
          label="Address"
          button="Show"
          initial={about}
          example={`alice@${domain}`}
          onAnswer={(given) => location.assign(linkTo('wallets', withDomain(given, domain)))}
        />
      </div>
      {about ? (
        <Wallet key={about} address={withDomain(about, domain)} />
      ) : (
        <>
          <PoolCard />
          <TooDear />
          <WalletLists />
        </>
      )}
    </>
  )
}

function Wallet({ address }: { address: string }): JSX.Element {
  const { panels } = useNode()
  const answer = useRoute('GET /v1/wallet', { query: { address } })
  const [link, setLink] = useState<string>()
  const makeLink = async (): Promise<void> =>
    setLink((await call('POST /v1/links', { body: { address } })).link)
  return (
    <Loaded answer={answer}>
      {({ free, inUse, revoked, expired, pool, ranOut }) => (
        <>
          {ranOut && (
            <p class="notice warn">
              This user last went without a bond at <Time at={ranOut.at} />: <bdi>{ranOut.why}</bdi>.
            </p>
          )}
          <Card
            title={
              <>
                Own bonds of <bdi>{address}</bdi>
              </>
            }
            tools={<Action run={makeLink}>Make a link for this user</Action>}
          >
            <Tiles
              of={[
                { label: 'Free', value: free, tone: 'good', note: 'ready for a message' },
                { label: 'In use', value: inUse, note: 'pledged to a recipient' },
                { label: 'Revoked', value: revoked, tone: 'bad', note: 'lost to spam reports or tolls' },
                { label: 'Expired', value: expired, note: 'too old to pledge' },
              ]}
            />
            {link && (
              <p class="notice">
                For a week, whoever has this link can see this wallet and add to it:{' '}
                <a href={link} target="_blank" rel="noreferrer">
                  <code>{link}</code>
                </a>
              </p>
            )}
          </Card>
          {pool && (
            <Card title="Share of the pool">
              <Tiles
                of={[
                  { label: 'Available', value: pool.free, tone: 'good', note: 'used before their own' },
                  { label: 'At risk', value: pool.atRisk, note: `of at most ${pool.limits.atRisk}` },
                  {
                    label: 'Lost',
                    value: pool.lost,
                    tone: 'bad',
                    note: `of at most ${pool.limits.lost} a year`,
                  },
                  { label: 'Tolled', value: pool.tolled, note: `of at most ${pool.limits.tolled} a year` },
                ]}
              />
            </Card>
          )}
          {panels.map(({ route, Wallet }) => Wallet && <Wallet key={route} address={address} />)}
        </>
      )}
    </Loaded>
  )
}

const SHOWN_WALLETS = 200

function PoolCard(): JSX.Element {
  const answer = useRoute('GET /v1/supply')
  return (
    <Card title="The pool">
      <Loaded answer={answer}>
        {({ pool, backlogHours, levels }) => {
          if (!pool) return <Empty>This node keeps no pool, so each user pays with bonds of their own.</Empty>
          const { free, inUse, revoked, target, wanted, trend } = pool
          const change = `${trend < 0 ? '−' : '+'}${Math.abs(trend)} in a day`
          const backlog = backlogHours === null ? 'Unknown' : `${backlogHours} h`
          return (
            <>
              <Tiles
                of={[
                  { label: 'Free in the pool', value: free, tone: 'good', note: change },
                  { label: 'Pledged', value: inUse, note: `and ${revoked} lost to spam reports or tolls` },
                  {
                    label: 'Wanted',
                    value: wanted,
                    tone: 'warn',
                    note: `to make ${target.toLocaleString('en')}`,
                  },
                  {
                    label: 'Minting backlog',
                    value: backlog,
                    note:
                      backlogHours === null
                        ? 'this host is not minting, or has just begun'
                        : "at this host's speed",
                  },
                ]}
              />
              <LevelChart levels={[...levels, { at: new Date().toISOString(), free, inUse }]} />
            </>
          )
        }}
      </Loaded>
    </Card>
  )
}

/** A bar for each hour on record, and one for now. */
function LevelChart({ levels }: { levels: readonly PoolLevel[] }): JSX.Element {
  const top = ceilingOf(Math.max(...levels.map(({ free, inUse }) => free + inUse)))
  const width = Math.max(24, levels.length)
  return (
    <figure class="chart">
      <Scale top={top} />
      <svg
        viewBox={`0 0 ${width} ${top}`}
        preserveAspectRatio="none"
        role="img"
        aria-label="The pool's bonds in each hour"
      >
        <path class="grid" d={[0, top / 2, top].map((y) => `M0 ${y}H${width}`).join('')} />
        {levels.map(({ at, free, inUse }, index) => {
          const x = width - levels.length + index + 0.1
          return (
            <g key={index}>
              <title>{`${new Date(at).toLocaleString()}: ${free} free, ${inUse} in use`}</title>
              <rect class="pass" x={x} width={0.8} y={top - free} height={free} />
              <rect class="paid" x={x} width={0.8} y={top - free - inUse} height={inUse} />
            </g>
          )
        })}
      </svg>
      <div class="times" aria-hidden="true">
        <span>each bar is an hour</span>
        <span>now</span>
      </div>
      <figcaption>
        <span class="pass">free</span>
        <span class="paid">in use</span>
      </figcaption>
    </figure>
  )
}

function TooDear(): JSX.Element | null {
  const tooDear = useNode().status.supply.tooDear
  if (tooDear.length === 0) return null
  return (
    <Card title="Too expensive">
      <p class="muted">
        These ISPs ask for more work than this node mints, so mail to them has no bond. To pay them, raise
        minting.max_sha1_bits or minting.max_argon2id_bits, and reload.
      </p>
      <DataTable
        rows={tooDear}
        keyOf={({ domain }) => domain}
        first={10}
        empty=""
        columns={{ ISP: ({ domain }) => <bdi>{domain}</bdi>, 'Asks for': ({ asks }) => asks }}
      />
    </Card>
  )
}

function WalletLists(): JSX.Element {
  const query = { limit: SHOWN_WALLETS }
  const short = useRoute('GET /v1/wallets/ran-out', { query }, { everySeconds: 10 })
  const all = useRoute('GET /v1/wallets', { query }, { everySeconds: 60 })
  return (
    <>
      <Card title="Ran out in the last day">
        <Loaded answer={short}>
          {({ wallets }) => (
            <DataTable
              rows={wallets}
              keyOf={({ address }) => address}
              first={10}
              empty="Nobody has gone without a bond."
              columns={{
                User: linkToWallet,
                When: ({ ranOut }) => ranOut && <Time at={ranOut.at} />,
                Why: ({ ranOut }) => <bdi class="muted">{ranOut?.why}</bdi>,
              }}
            />
          )}
        </Loaded>
      </Card>
      <Card title="All wallets">
        <Loaded answer={all}>
          {({ wallets, next }) => (
            <>
              <DataTable
                rows={wallets.toSorted((a, b) => a.address.localeCompare(b.address))}
                keyOf={({ address }) => address}
                empty="No user has a bond, or has needed one."
                columns={{
                  User: linkToWallet,
                  'Own, free': ({ free }) => free,
                  'Own, in use': ({ inUse }) => inUse,
                  'Own, revoked': ({ revoked }) => revoked,
                  'Pool, at risk': ({ poolAtRisk }) => poolAtRisk,
                  'Pool, lost': ({ poolLost }) => poolLost,
                  'Pool, tolled': ({ poolTolled }) => poolTolled,
                }}
              />
              {next && (
                <p class="muted">
                  There are more than these {SHOWN_WALLETS}. <code>poebond wallet list</code> prints them all.
                </p>
              )}
            </>
          )}
        </Loaded>
      </Card>
    </>
  )
}

function linkToWallet({ address }: ListedWallet): JSX.Element {
  return (
    <a href={linkTo('wallets', toType(address))}>
      <bdi>{address}</bdi>
    </a>
  )
}
