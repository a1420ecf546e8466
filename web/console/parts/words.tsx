import type { JSX } from 'preact'
import { useNode } from '../node.ts'

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? one : many}`
}

const TIME = { hour: '2-digit', minute: '2-digit', second: '2-digit', hourCycle: 'h23' } as const
const DATE = { day: 'numeric', month: 'short', year: 'numeric' } as const

export function timeOfDay(time: Date, withSeconds = true): string {
  return time.toLocaleTimeString('en-GB', { ...TIME, second: withSeconds ? TIME.second : undefined })
}

export function dayOf(time: Date): string {
  return time.toLocaleDateString('en-GB', DATE)
}

/** In the reader's time zone. Today's date is left out, unless the time is wanted `inFull`. */
export function Time({ at, inFull = false }: { at: string; inFull?: boolean }): JSX.Element {
  const time = new Date(at)
  const isToday = dayOf(time) === dayOf(new Date())
  return (
    <time dateTime={at} title={at}>
      {inFull || !isToday ? `${dayOf(time)}, ${timeOfDay(time, inFull)}` : timeOfDay(time)}
    </time>
  )
}

/** A key or a hash, by as much of its start as a person can compare. */
export function Short({ id }: { id: string }): JSX.Element {
  return (
    <code class="short" title={id}>
      {id.slice(0, 12)}
    </code>
  )
}

/** An ISP by its domain, if this node has met its key. */
export function IspName({ id }: { id: string }): JSX.Element {
  const { status, peers } = useNode()
  const domain = [status, ...peers].find(({ key }) => key === id)?.domain
  return domain ? <bdi title={id}>{domain}</bdi> : <Short id={id} />
}
