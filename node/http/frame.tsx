import type { ComponentChildren, JSX } from 'preact'
import { render } from 'preact-render-to-string'
import { isoTime, type Seconds } from '../../base/time.ts'
import type { Words } from './languages.ts'
import { type Face, readable } from './site.ts'

// The public pages are drawn on the server and work by plain forms. Only minting needs their script.

interface News {
  readonly tone: 'good' | 'bad'
  readonly text: string
}

/** What every page is told. */
export interface Visit extends Face {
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

const SLOT = /\uE000(\w+)\uE001/

/** A message whose values may be elements. Neither a translation nor a value is ever read as markup. */
export function Say(props: {
  visit: Words
  id: string
  with?: Readonly<Record<string, ComponentChildren>>
}): JSX.Element {
  const { visit, id, with: values = {} } = props
  const slots = Object.entries(values).map(([name, value]) => [
    name,
    typeof value === 'number' ? value : `\uE000${name}\uE001`,
  ])
  const parts = visit.say(id, Object.fromEntries(slots)).split(SLOT)
  return <>{parts.map((part, index) => (index % 2 === 1 ? values[part] : part))}</>
}

/** In UTC, until the page's script has put it in the reader's own time zone. */
export function Time({ visit, at }: { visit: Words; at: Seconds }): JSX.Element {
  return <time dateTime={isoTime(at)}>{visit.time(at)}</time>
}

export function Frame(props: { visit: Visit; title: string; children: ComponentChildren }): JSX.Element {
  const { visit } = props
  const { name, help, language, root, news } = visit
  return (
    <html lang={language}>
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{[news?.text, props.title, name].filter(Boolean).join(' · ')}</title>
        <link rel="icon" href={`${root}assets/icon.svg`} />
        <link rel="stylesheet" href={`${root}assets/pages.css`} />
        <script defer src={`${root}assets/pages.js`} />
      </head>
      <body>
        <header>
          <a href={root}>
            <img src={`${root}assets/icon.svg`} alt="" width={30} height={30} />
            {visit.say('frame-heading', { site: name })}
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
          <Say
            visit={visit}
            id="frame-footer"
            with={{ help: <a href={`mailto:${help}`}>{readable(help)}</a> }}
          />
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
      <bdi>{readable(of)}</bdi>
    </strong>
  )
}

/** Each count is named by its message. */
export function CountTiles({ visit, of }: { visit: Words; of: Record<string, number> }): JSX.Element {
  return (
    <dl class="tiles">
      {Object.entries(of).map(([name, count]) => (
        <div key={name}>
          <dt>{visit.say(name)}</dt>
          <dd>{count.toLocaleString(visit.language)}</dd>
        </div>
      ))}
    </dl>
  )
}
