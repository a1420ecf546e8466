import { useEffect, useState } from 'preact/hooks'
import {
  type AnswerOf,
  type AnyRequest,
  type CallArguments,
  type RouteName,
  targetOf,
} from '../../node/api.ts'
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

export function call<Name extends RouteName>(
  name: Name,
  ...[given]: CallArguments<Name, Blob>
): Promise<AnswerOf<Name>> {
  return send(name, given)
}

/** A call whose route is not known until it runs. */
export async function send<T>(name: string, given: AnyRequest<Blob> = {}, bearer = token()): Promise<T> {
  const [method, url] = targetOf(name, given)
  const isJson = given.body !== undefined
  const response = await fetch(`../${url}`, {
    method,
    headers: { authorization: `Bearer ${bearer}`, ...(isJson && { 'content-type': 'application/json' }) },
    body: isJson ? JSON.stringify(given.body) : given.stream,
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

/** Has everything that is live read again now. */
export function changed(): void {
  dispatchEvent(new Event(CHANGED))
}

/** After a failure, `data` is the last good answer. */
export interface RouteState<T> {
  readonly data?: T
  readonly failure?: Failure
}

interface Refresh {
  readonly once?: boolean
  readonly everySeconds?: number
}

/** A route's answer. Unless it is wanted `once`, it is kept up to date while the tab is in sight. */
export function useRoute<Name extends RouteName>(
  name: Name,
  ...given: [...CallArguments<Name, never>, refresh?: Refresh]
): RouteState<AnswerOf<Name>>
export function useRoute<T>(name: string, given: object = {}, refresh: Refresh = {}): RouteState<T> {
  const { once = false, everySeconds = 2 } = refresh
  const route = targetOf(name, given).join(' /')
  const [state, setState] = useState<RouteState<T> & { route: string }>({ route })
  useEffect(() => {
    let turn = 0
    let timer: number | undefined
    async function read(): Promise<void> {
      const mine = ++turn
      clearTimeout(timer)
      const answer: RouteState<T> = await send<T>(name, given).then(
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
