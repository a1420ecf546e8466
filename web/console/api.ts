import { useEffect, useState } from 'preact/hooks'
import type { ErrorBody } from '../../node/http/server.ts'
import { signOut, token } from './session.ts'

const PATIENCE_MS = 40_000
const CHANGED = 'poebond-changed'

/** A status of 0 means that nothing answered. */
export class Failure extends Error {
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}

/** Calls a route under `/v1/`. With a body, it is a POST. */
export async function call<T>(route: string, body?: object, bearer = token()): Promise<T> {
  const isJson = body !== undefined && !(body instanceof Blob)
  const response = await fetch(`../v1/${route}`, {
    method: body ? 'POST' : 'GET',
    headers: { authorization: `Bearer ${bearer}`, ...(isJson && { 'content-type': 'application/json' }) },
    body: isJson ? JSON.stringify(body) : body,
    cache: 'no-store',
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => {
    throw new Failure(0, 'the node does not answer')
  })
  if (response.ok) return response.json()
  if (response.status === 401) signOut()
  const { error }: Partial<ErrorBody> = await response.json().catch(() => ({}))
  throw new Failure(response.status, error?.detail ?? `the answer had status ${response.status}`)
}

export function withQuery(route: string, query: Record<string, string>): string {
  return `${route}?${new URLSearchParams(query)}`
}

/** Has everything that is live read again now. */
export function changed(): void {
  dispatchEvent(new Event(CHANGED))
}

/** After a failure, `data` is the last good answer. */
export interface RouteState<T> {
  readonly data?: T
  readonly failure?: Failure
}

/** A route's answer. Unless it is wanted `once`, it is kept up to date while the tab is in sight. */
export function useRoute<T>(route: string, { once = false, everySeconds = 2 } = {}): RouteState<T> {
  const [state, setState] = useState<RouteState<T> & { route: string }>({ route })
  useEffect(() => {
    let turn = 0
    let timer: number | undefined
    async function read(): Promise<void> {
      const mine = ++turn
      clearTimeout(timer)
      const answer: RouteState<T> = await call<T>(route).then(
        (data) => ({ data }),
        (failure) => ({ failure }),
      )
      if (mine !== turn) return
      setState((last) => ({ route, data: last.route === route ? last.data : undefined, ...answer }))
      if (!once && !document.hidden) timer = window.setTimeout(read, everySeconds * 1000)
    }
    void read()
    const ended = new AbortController()
    for (const event of once ? [] : [CHANGED, 'visibilitychange'])
      addEventListener(event, read, { signal: ended.signal })
    return () => {
      turn++
      clearTimeout(timer)
      ended.abort()
    }
  }, [route, once, everySeconds])
  return state.route === route ? state : {}
}
