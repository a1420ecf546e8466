import type { ComponentType, JSX } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { sentence } from '../../base/words.ts'
import { type Failure, send, useRoute } from './api.ts'
import { NodeContext } from './node.ts'
import { AccountsPage } from './pages/accounts.tsx'
import { Convictions } from './pages/convictions.tsx'
import { Explain } from './pages/explain.tsx'
import { Held } from './pages/held.tsx'
import { Overview } from './pages/overview.tsx'
import { PeersPage } from './pages/peers.tsx'
import { ReportPage } from './pages/report.tsx'
import { Revocations } from './pages/revocations.tsx'
import { SendersPage } from './pages/senders.tsx'
import { Wallets } from './pages/wallets.tsx'
import type { Panel } from './panel.ts'
import { demoPanel } from './panels/demo.tsx'
import { penniesPanel } from './panels/pennies.tsx'
import { streamsPanel } from './panels/streams.tsx'
import { ticketsPanel } from './panels/tickets.tsx'
import { Toast } from './parts/action.tsx'
import { Brand } from './parts/layout.tsx'
import { linkTo, usePlace } from './place.ts'
import { signOut } from './session.ts'

/** In the order of the menu. */
const PANELS: readonly Panel[] = [ticketsPanel, streamsPanel, penniesPanel, demoPanel]

interface Entry {
  readonly route: string
  readonly title: string
  readonly Page: ComponentType<{ about: string }>
}

const OVERVIEW: Entry = { route: '', title: 'Overview', Page: Overview }
const PAGES: readonly Entry[] = [
  OVERVIEW,
  { route: 'peers', title: 'Peers', Page: PeersPage },
  { route: 'revocations', title: 'Revocations', Page: Revocations },
  { route: 'convictions', title: 'Convictions', Page: Convictions },
  { route: 'wallets', title: 'Wallets', Page: Wallets },
  { route: 'held', title: 'Held mail', Page: Held },
  { route: 'senders', title: 'Senders', Page: SendersPage },
  { route: 'accounts', title: 'Accounts', Page: AccountsPage },
  { route: 'report', title: 'Report', Page: ReportPage },
  { route: 'explain', title: 'Find a message', Page: Explain },
]

/** The statuses of a route that the node lacks, or has switched off. */
const ABSENT = [404, 422]

/** Asked again when the node comes back, since it may have a new config. So is a panel that got no answer. */
function usePanels(isUp: boolean): readonly Panel[] | undefined {
  const [panels, setPanels] = useState<Panel[]>()
  useEffect(() => {
    let isWanted = isUp
    async function probe(panel: Panel): Promise<Panel[]> {
      const failure = await send(`GET /v1/${panel.route}`).then(
        () => undefined,
        (failure: Failure) => failure,
      )
      if (failure?.status !== 0 || !isWanted) return failure && ABSENT.includes(failure.status) ? [] : [panel]
      await new Promise((resolve) => setTimeout(resolve, 2000))
      return probe(panel)
    }
    if (isUp) void Promise.all(PANELS.map(probe)).then((found) => isWanted && setPanels(found.flat()))
    return () => {
      isWanted = false
    }
  }, [isUp])
  return panels
}

export function Shell(): JSX.Element {
  const { data: status, failure, isLate } = useRoute('GET /v1/status')
  const trouble = failure?.message ?? (isLate && 'the node does not answer, or is very slow')
  const peers = useRoute('GET /v1/peers').data?.peers
  const panels = usePanels(failure?.status !== 0)
  const { page, about } = usePlace()
  const entries = [
    ...PAGES,
    ...(panels ?? []).flatMap(({ Page, ...rest }) => (Page ? { Page, ...rest } : [])),
  ]
  // An unknown page may be that of a panel which has yet to answer.
  const { route, title, Page } = entries.find(({ route }) => route === page) ?? (panels && OVERVIEW) ?? {}

  const main = useRef<HTMLElement>(null)
  useEffect(() => {
    document.title = [title, status?.domain, 'poebond'].filter(Boolean).join(' · ')
  }, [title, status?.domain])
  function arrive(): void {
    main.current?.focus({ preventScroll: true })
    scrollTo(0, 0)
  }
  useEffect(() => {
    addEventListener('hashchange', arrive)
    return () => removeEventListener('hashchange', arrive)
  }, [])

  return (
    <div class="shell">
      <header class="side">
        <Brand />
        <p class={`host ${trouble ? 'down' : 'up'}`}>{status?.domain}</p>
        <nav aria-label="Pages">
          {entries.map((entry) => (
            <a key={entry.route} href={linkTo(entry.route)} aria-current={entry.route === route && 'page'}>
              {entry.title}
            </a>
          ))}
        </nav>
        <button type="button" onClick={signOut}>
          Sign out
        </button>
      </header>
      <main ref={main} tabIndex={-1}>
        {trouble && (
          <p class="notice bad outage" role="alert">
            {sentence(trouble)} What you see may be out of date. The console keeps trying.
          </p>
        )}
        {status && 'spool' in status && peers && Page && (
          <NodeContext.Provider value={{ status, peers, panels: panels ?? [] }}>
            {panels?.map(({ route, Banner }) => Banner && <Banner key={route} />)}
            <Page about={about} />
          </NodeContext.Provider>
        )}
        <Toast />
      </main>
    </div>
  )
}
