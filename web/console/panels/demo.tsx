import type { JSX } from 'preact'
import type { DemoControl } from '../../../node/operations/routes.ts'
import { call, useRoute } from '../api.ts'
import type { Panel } from '../panel.ts'
import { Action } from '../parts/action.tsx'
import { Badge } from '../parts/layout.tsx'

/** Only the nodes of `poebond demo` have this route. */
export const demoPanel: Panel = { route: 'demo', title: 'Demo', Banner }

const CONTROLS: Record<DemoControl, string> = {
  send: 'Send a message',
  spam: 'Report it as spam',
  ok: 'Mark it not spam',
  rogue: 'Set the rogue loose',
}

const press = (control: DemoControl): Promise<unknown> =>
  call('POST /v1/demo/:control', { params: { control } })

function Banner(): JSX.Element | null {
  const { data } = useRoute('GET /v1/demo')
  if (!data) return null
  const { news, sender, wallet, link } = data
  return (
    <section class="card demo" aria-label="Demo">
      <div class="heading">
        <div class="row">
          {Object.entries(CONTROLS).map(([control, label]) => (
            <Action key={control} run={() => press(control as DemoControl)} primary={control === 'send'}>
              {label}
            </Action>
          ))}
        </div>
        <p class="muted">
          <a href={link} target="_blank" rel="noreferrer">
            {sender}
          </a>
          : {wallet.free} free, {wallet.inUse} in use, {wallet.revoked} revoked
        </p>
      </div>
      <p role="status">
        <Badge>demo</Badge> {news}
      </p>
    </section>
  )
}
