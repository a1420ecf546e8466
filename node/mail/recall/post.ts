import { messageOf } from '../../../base/fault.ts'

const TIMEOUT_MS = 60_000

/** Posts JSON, and resolves to the text of a good answer. */
export async function post(
  url: string,
  authorization: string | undefined,
  body: object,
  signal: AbortSignal,
): Promise<string> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...(authorization && { authorization }) },
    body: JSON.stringify(body),
    redirect: 'error',
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
  }).catch((error) => {
    throw new Error(`no answer from ${new URL(url).origin}: ${messageOf(error.cause ?? error)}`)
  })
  const text = await response.text()
  if (response.ok) return text
  throw new Error(`${new URL(url).origin} answered with status ${response.status}`)
}
