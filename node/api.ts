// Every route's name, request and answer, for the commands and the console. It loads none of the node.
import type { z } from 'zod'
import type { Refusal } from '../base/refusal.ts'
import type { LinkRoutes } from './bonds/links/earning.tsx'
import type { BondRoutes } from './bonds/start.ts'
import type { CaptchaRoutes } from './captchas/routes.ts'
import type { PublicRoutes } from './http/public.ts'
import type { MailRoutes } from './mail/start.ts'
import type { OperationRoutes } from './operations/start.ts'
import type { EarningRoutes } from './postage/earning/earning.ts'
import type { SchemeRoutes } from './schemes/index.ts'

type Routes = PublicRoutes &
  OperationRoutes &
  MailRoutes &
  BondRoutes &
  LinkRoutes &
  EarningRoutes &
  CaptchaRoutes &
  SchemeRoutes

export type RouteName = keyof Routes

export type AnswerOf<Name extends RouteName> = Exclude<Awaited<ReturnType<Routes[Name]['handle']>>, Refusal>

/** One part of a request. It may be left out if nothing in it is required. */
type Part<Options, Key extends string> =
  Options extends Record<Key, infer Schema extends z.ZodType>
    ? Record<never, never> extends z.input<Schema>
      ? Partial<Record<Key, z.input<Schema>>>
      : Record<Key, z.input<Schema>>
    : unknown

/** `Stream` is how the client gives a body that is not JSON. */
type RequestOf<Name extends RouteName, Stream> = Part<Routes[Name]['options'], 'params'> &
  Part<Routes[Name]['options'], 'query'> &
  Part<Routes[Name]['options'], 'body'> &
  (Routes[Name]['options'] extends { consumes: string } ? { stream: Stream } : unknown) &
  object

/** The arguments that follow a route's name in a call. */
export type CallArguments<Name extends RouteName, Stream> =
  Record<never, never> extends RequestOf<Name, Stream>
    ? [request?: RequestOf<Name, Stream>]
    : [request: RequestOf<Name, Stream>]

export interface AnyRequest<Stream> {
  readonly params?: Record<string, unknown>
  readonly query?: Record<string, unknown>
  readonly body?: unknown
  readonly stream?: Stream
}

/** The method and the relative URL of a call. In the query, a list repeats its name and `undefined` is left out. */
export function targetOf(
  name: string,
  { params, query }: AnyRequest<unknown>,
): [method: string, url: string] {
  const [method = '', pattern = ''] = name.split(' /')
  const path = pattern.replace(/:(\w+)/g, (_, key) => encodeURIComponent(String(params?.[key])))
  const search = new URLSearchParams()
  for (const [key, values] of Object.entries(query ?? {}))
    for (const value of [values ?? []].flat()) search.append(key, String(value))
  return [method, search.size > 0 ? `${path}?${search}` : path]
}
