/** The admin token lives as long as the tab, and is sent as a header. With no cookie, no request can be forged. */
const KEY = 'poebond-token'

export const SESSION_CHANGED = 'poebond-session'

export function token(): string | null {
  return sessionStorage.getItem(KEY)
}

export function signIn(given: string): void {
  sessionStorage.setItem(KEY, given)
  dispatchEvent(new Event(SESSION_CHANGED))
}

export function signOut(): void {
  sessionStorage.removeItem(KEY)
  dispatchEvent(new Event(SESSION_CHANGED))
}

/** The demo prints an address that ends in `#token=...`. */
export function takeTokenFromAddress(): void {
  const given = /^#token=([!-~]+)$/.exec(location.hash)?.[1]
  if (!given) return
  history.replaceState(null, '', '#/')
  signIn(given)
}
