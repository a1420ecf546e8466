import type { JSX } from 'preact'
import { findingsOf } from '../../../node/schemes/pennies/findings.ts'
import type { BankFigures, PennyFigures } from '../../../node/schemes/pennies/routes.ts'
import { call, useRoute } from '../api.ts'
import type { Panel } from '../panel.ts'
import { Action } from '../parts/action.tsx'
import { Badge, Card, Heading, Loaded, Tiles } from '../parts/layout.tsx'
import { DataTable } from '../parts/table.tsx'
import { counted, Time } from '../parts/words.tsx'

export const penniesPanel: Panel = { route: 'pennies', title: 'E-pennies', Page, Wallet }

const MEMBER = {
  ISP: ({ domain }: { domain: string }) => <bdi>{domain}</bdi>,
  Certificate: ({ certified }: { certified: boolean }) => (
    <Badge tone={certified ? 'good' : 'bad'}>{certified ? 'certified' : 'withdrawn'}</Badge>
  ),
}

const ORDER = {
  Order: ({ id }: { id: string }) => <code>{id}</code>,
  Side: ({ kind }: { kind: string }) => kind,
  Amount: ({ amount }: { amount: number }) => amount,
}

function Page(): JSX.Element {
  const answer = useRoute('GET /v1/pennies')
  return (
    <>
      <Heading title="E-pennies">
        Postage that pays the recipient, out of a deposit bought from the bank.
      </Heading>
      <Loaded answer={answer}>
        {({ bank, certified, deposit, held, inTransit, selling, peers, orders, requests, asBank }) => (
          <>
            {!certified && (
              <p class="notice warn">
                This ISP has no certificate from {bank.domain}, so its users cannot pay.
              </p>
            )}
            <Tiles
              of={[
                { label: 'Deposit', value: deposit, note: `from ${bank.domain}` },
                { label: 'With users', value: held, note: 'in all accounts' },
                { label: 'In transit', value: inTransit, note: 'with no receipt yet' },
                { label: 'For sale', value: selling, note: 'offered to the bank' },
              ]}
            />
            <Requests requests={requests} />
            <Card title="With each ISP">
              <DataTable
                rows={peers}
                keyOf={({ key }) => key}
                empty="The bank has told this node of no ISP yet."
                columns={{
                  ...MEMBER,
                  Paid: ({ paid }) => paid,
                  'In transit': ({ inTransit }) => inTransit,
                  Received: ({ received }) => received,
                }}
              />
            </Card>
            <Card title="Our open orders">
              <DataTable
                rows={orders}
                keyOf={({ id }) => id}
                empty="No order waits for the bank."
                columns={ORDER}
              />
            </Card>
            {asBank && <Bank figures={asBank} />}
          </>
        )}
      </Loaded>
    </>
  )
}

function Bank({ figures: { issued, members, orders, lastAudit } }: { figures: BankFigures }): JSX.Element {
  return (
    <>
      <Card title={`As the bank: ${counted(issued, 'e-penny', 'e-pennies')} issued`}>
        <DataTable
          rows={members}
          keyOf={({ key }) => key}
          empty="No ISP is certified yet."
          columns={{
            ...MEMBER,
            Bought: ({ bought }) => bought,
            Sold: ({ sold }) => sold,
            'Backed by audit': ({ backing }) => backing,
          }}
        />
      </Card>
      <Card title="The last audit">
        {lastAudit ? (
          <>
            <p>
              <Badge tone={lastAudit.clean ? 'good' : 'bad'}>{lastAudit.clean ? 'clean' : 'not clean'}</Badge>{' '}
              <Time at={lastAudit.at} />
            </p>
            {findingsOf(lastAudit).map((finding) => (
              <p key={finding}>{finding}</p>
            ))}
          </>
        ) : (
          <p>The bank has not audited yet.</p>
        )}
      </Card>
      <Card title="Orders to rule on">
        <DataTable
          rows={orders}
          keyOf={({ id }) => id}
          empty="No member has an order waiting."
          columns={{
            ISP: MEMBER.ISP,
            ...ORDER,
            Action: ({ id, domain, kind, amount }) => (
              <Rulings
                what={`the order of ${domain} to ${kind} ${amount.toLocaleString('en')}`}
                rule={(confirmed) => call('POST /v1/pennies/bank/rule', { body: { order: id, confirmed } })}
              />
            ),
          }}
        />
      </Card>
    </>
  )
}

function Requests({ requests }: Pick<PennyFigures, 'requests'>): JSX.Element {
  return (
    <Card title="Users' requests">
      {requests.length > 0 && (
        <p class="muted">
          Confirm a purchase once you have the money. Confirm a sale before you pay, since until then the user
          can withdraw it.
        </p>
      )}
      <DataTable
        rows={requests}
        keyOf={({ id }) => id}
        empty="No request to buy or cash e-pennies is open."
        columns={{
          User: ({ user }) => <bdi>{user}</bdi>,
          'Wants to': ({ side }) => side,
          Amount: ORDER.Amount,
          Since: ({ at }) => <Time at={at} />,
          Action: ({ id, user, side, amount }) => (
            <Rulings
              what={`the request of ${user} to ${side} ${amount.toLocaleString('en')}`}
              rule={(confirmed) => call('POST /v1/pennies/rule', { body: { request: id, confirmed } })}
            />
          ),
        }}
      />
    </Card>
  )
}

function Rulings({ what, rule }: { what: string; rule(confirmed: boolean): Promise<unknown> }): JSX.Element {
  return (
    <span class="buttons">
      {['Confirm', 'Decline'].map((verb) => (
        <Action
          key={verb}
          run={() => rule(verb === 'Confirm')}
          ask={`${verb} ${what}? A ruling is final.`}
          done={`${verb === 'Confirm' ? 'Confirmed' : 'Declined'} ${what}.`}
        >
          {verb}
        </Action>
      ))}
    </span>
  )
}

function Wallet({ address }: { address: string }): JSX.Element {
  return (
    <Card title="E-pennies">
      <Loaded answer={useRoute('GET /v1/pennies/balance', { query: { address } })}>
        {({ balance, freeLeft }) => (
          <Tiles
            of={[
              { label: 'Balance', value: balance },
              { label: 'Free messages left today', value: freeLeft },
            ]}
          />
        )}
      </Loaded>
    </Card>
  )
}
