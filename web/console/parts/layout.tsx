import type { ComponentChildren, JSX } from 'preact'
import { sentence } from '../../../base/words.ts'
import type { RouteState } from '../api.ts'
import { withBreaks } from './breaks.tsx'

export type Tone = 'good' | 'warn' | 'bad'

interface Titled {
  readonly title: ComponentChildren
  /** Controls, at the far end of the title's line. */
  readonly tools?: ComponentChildren
  readonly children?: ComponentChildren
}

export function Brand(): JSX.Element {
  return (
    <p class="brand">
      <img src="icon.svg" alt="" width={30} height={30} />
      poebond
    </p>
  )
}

/** Its children are a sentence on what the page is for. */
export function Heading({ title, tools, children }: Titled): JSX.Element {
  return (
    <div class="heading">
      <div>
        <h1>{title}</h1>
        {children && <p class="muted">{children}</p>}
      </div>
      {tools}
    </div>
  )
}

export function Card({ title, tools, children }: Titled): JSX.Element {
  return (
    <section class="card">
      <div class="heading">
        <h2>{withBreaks(title)}</h2>
        {tools && <div class="row">{tools}</div>}
      </div>
      {children}
    </section>
  )
}

interface Figure {
  readonly label: string
  readonly value: number | string
  readonly note?: ComponentChildren
  /** A count of none has no tone. */
  readonly tone?: Tone
}

export function Tiles({ of }: { of: readonly Figure[] }): JSX.Element {
  return (
    <dl class="tiles">
      {of.map(({ label, value, note, tone }) => (
        <div key={label} class={value === 0 ? undefined : tone}>
          <dt>{label}</dt>
          <dd>{value.toLocaleString('en')}</dd>
          {note && <dd>{note}</dd>}
        </div>
      ))}
    </dl>
  )
}

export function Badge({ tone, children }: { tone?: Tone; children: ComponentChildren }): JSX.Element {
  return <span class={`badge ${tone ?? ''}`}>{children}</span>
}

export function Empty({ children }: { children: ComponentChildren }): JSX.Element {
  return <p class="empty">{children}</p>
}

/** Draws an answer once there is one. If the whole node is out of reach, the shell says so. */
export function Loaded<T>(props: {
  answer: RouteState<T>
  children: (data: T) => ComponentChildren
}): JSX.Element {
  const { data, failure } = props.answer
  return (
    <>
      {failure && failure.status !== 0 && (
        <p class="notice bad" role="alert">
          {sentence(failure.message)}
        </p>
      )}
      {data === undefined ? !failure && <p class="loading">Loading…</p> : props.children(data)}
    </>
  )
}
