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
/** An answer that takes longer is still waited for, but is called late. */
const LATE_MS = 3000
const USUAL_SECONDS = 2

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
  function noAnswer({ name }: Error): never {
    const mayStillAct = name === 'TimeoutError' && method !== 'GET'
    throw new Failure(0, `the node does not answer${mayStillAct ? '. It may still do what you asked' : ''}`)
  }
  const response = await fetch(`../${url}`, {
    method,
    headers: { authorization: `Bearer ${bearer}`, ...(isJson && { 'content-type': 'application/json' }) },
    body: isJson ? JSON.stringify(given.body) : given.stream,
    cache: 'no-store',
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(noAnswer)
  if (response.ok) return response.json().catch(noAnswer)
  if (response.status === 401) signOut()
  const { error }: Partial<ErrorBody> = await response.json().catch(() => ({}))
  throw new Failure(response.status, error?.detail ?? `the answer had status ${response.status}`)
}

const readers = new Set<() => Promise<void>>()

/** Has everything that is live read again now. */
export async function changed(): Promise<void> {
  await Promise.all([...readers].map((read) => read()))
}
addEventListener('visibilitychange', changed)

/** After a failure, `data` is the last good answer. */
export interface RouteState<T> {
  readonly data?: T
  readonly failure?: Failure
  readonly isLate?: boolean
}

interface Refresh {
  readonly once?: boolean
  readonly everySeconds?: number
}

/** A route's answer. It is kept up to date while the tab is in sight. One that is wanted `once` is asked for until it comes. */
export function useRoute<Name extends RouteName>(
  name: Name,
  ...given: [...CallArguments<Name, never>, refresh?: Refresh]
): RouteState<AnswerOf<Name>>
export function useRoute<T>(name: string, given: object = {}, refresh: Refresh = {}): RouteState<T> {
  const { once = false, everySeconds = USUAL_SECONDS } = refresh
  const route = targetOf(name, given).join(' /')
  const [state, setState] = useState<RouteState<T> & { route: string }>({ route })
  useEffect(() => {
    let turn = 0
    let timer: number | undefined
    let lateTimer: number | undefined
    async function read(): Promise<void> {
      const mine = ++turn
      clearTimeout(timer)
      lateTimer ??= window.setTimeout(
        () => setState((last) => ({ ...(last.route === route && last), route, isLate: true })),
        LATE_MS,
      )
      const answer: RouteState<T> = await send<T>(name, given).then(
        (data) => ({ data }),
        (failure) => ({ failure }),
      )
      if (mine !== turn) return
      clearTimeout(lateTimer)
      lateTimer = undefined
      setState((last) => ({ route, data: last.route === route ? last.data : undefined, ...answer }))
      // A page that is seldom read again must not stay blank for that long after an outage.
      const seconds = answer.failure ? USUAL_SECONDS : everySeconds
      if (once && !answer.failure) readers.delete(read)
      else if (!document.hidden) timer = window.setTimeout(read, seconds * 1000)
    }
    readers.add(read)
    void read()
    return () => {
      turn++
      clearTimeout(timer)
      clearTimeout(lateTimer)
      readers.delete(read)
    }
  }, [route, once, everySeconds])
  return state.route === route ? state : {}
}
