import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import type { Balance } from '../../../node/bonds/wallet/holdings.ts'
import { call, useRoute, withQuery } from '../api.ts'
import { useNode } from '../node.ts'
import { Action } from '../parts/action.tsx'
import { Ask } from '../parts/ask.tsx'
import { Card, Heading, Loaded, Tiles } from '../parts/layout.tsx'
import { PoolCard, WalletLists } from '../parts/supply.tsx'
import { linkTo } from '../place.ts'

export function Wallets({ about }: { about: string }): JSX.Element {
  const { domain } = useNode().status
  return (
    <>
      <Heading title="Wallets">What your users have to pay with.</Heading>
      <div class="card">
        <Ask
          label="Address"
          button="Show"
          initial={about}
          example={`alice@${domain}`}
          onAnswer={(given) =>
            location.assign(linkTo('wallets', given.includes('@') ? given : `${given}@${domain}`))
          }
        />
      </div>
      {about ? (
        <Wallet key={about} address={about} />
      ) : (
        <>
          <PoolCard />
          <WalletLists />
        </>
      )}
    </>
  )
}

function Wallet({ address }: { address: string }): JSX.Element {
  const { panels } = useNode()
  const answer = useRoute<Balance>(withQuery('wallet', { address }))
  const [link, setLink] = useState<string>()
  const makeLink = async (): Promise<void> =>
    setLink((await call('POST /v1/links', { body: { address } })).link)
  return (
    <Loaded answer={answer}>
      {({ free, inUse, revoked, expired }) => (
        <>
          <Card
            title={
              <>
                Bonds of <bdi>{address}</bdi>
              </>
            }
            tools={<Action run={makeLink}>Make a link for this user</Action>}
          >
            <Tiles
              of={[
                { label: 'Free', value: free, tone: 'good', note: 'ready for a message' },
                { label: 'In use', value: inUse, note: 'pledged to a recipient' },
                { label: 'Revoked', value: revoked, tone: 'bad', note: 'lost to spam reports' },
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
          {panels.map(({ route, Wallet }) => Wallet && <Wallet key={route} address={address} />)}
        </>
      )}
    </Loaded>
  )
}
