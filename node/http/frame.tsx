import type { ComponentChildren, JSX } from 'preact'
import { render } from 'preact-render-to-string'

// The public pages are drawn on the server and work by plain forms. Only minting needs their script.

interface News {
  readonly tone: 'good' | 'bad'
  readonly text: string
}

/** What every page is told. */
export interface Visit {
  readonly domain: string
  /** The way from this page to the front page. Links are relative, since a web server may add a prefix. */
  readonly root: string
  /** What came of the form that was just sent. */
  readonly news?: News
  /** What was typed in it, to be shown again. */
  readonly typed?: Readonly<Record<string, string>>
}

export function htmlOf(page: JSX.Element): string {
  return `<!doctype html>${render(page)}`
}

export function Frame(props: { visit: Visit; title: string; children: ComponentChildren }): JSX.Element {
  const { domain, root, news } = props.visit
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{[news?.text, props.title, domain].filter(Boolean).join(' · ')}</title>
        <link rel="icon" href={`${root}assets/icon.svg`} />
        <link rel="stylesheet" href={`${root}assets/pages.css`} />
        <script defer src={`${root}assets/pages.js`} />
      </head>
      <body>
        <header>
          <a href={root}>
            <img src={`${root}assets/icon.svg`} alt="" width={30} height={30} />
            Postage for {domain}
          </a>
        </header>
        <main>
          {news && (
            <p class={`notice ${news.tone}`} role="alert">
              {news.text}
            </p>
          )}
          <h1>{props.title}</h1>
          {props.children}
        </main>
        <footer class="muted">
          These pages ask for no money, set no cookie and load nothing from elsewhere. For help, write to{' '}
          <a href={`mailto:postmaster@${domain}`}>postmaster@{domain}</a>.
        </footer>
      </body>
    </html>
  )
}

export function TroublePage(props: { visit: Visit; title: string; children: string }): JSX.Element {
  return (
    <Frame visit={props.visit} title={props.title}>
      <p class="lead">{props.children}</p>
    </Frame>
  )
}

export function Address({ of }: { of: string }): JSX.Element {
  return (
    <strong>
      <bdi>{of}</bdi>
    </strong>
  )
}

export function CountTiles({ of }: { of: Record<string, number> }): JSX.Element {
  return (
    <dl class="tiles">
      {Object.entries(of).map(([name, count]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{count.toLocaleString('en')}</dd>
        </div>
      ))}
    </dl>
  )
}
