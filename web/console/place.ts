import { useEffect, useState } from 'preact/hooks'

/** Where in the console one is. It is kept in the address, as `#/page?q=about`, so that any view can be linked to. */
export interface Place {
  readonly page: string
  readonly about: string
}

export function linkTo(page: string, about = ''): string {
  return `#/${page}${about && `?${new URLSearchParams({ q: about })}`}`
}

/** A bare word is a user of this node's domain. With a dot it may as well be a domain, so nothing is guessed. */
export function withDomain(typed: string, domain: string): string {
  return /[@＠.]/.test(typed) ? typed.replace('＠', '@') : `${typed}@${domain}`
}

function here(): Place {
  const [, page = '', query = ''] = /^#\/([^?]*)(.*)$/.exec(location.hash) ?? []
  return { page, about: new URLSearchParams(query).get('q') ?? '' }
}

export function usePlace(): Place {
  const [place, setPlace] = useState(here)
  useEffect(() => {
    const moved = (): void => setPlace(here())
    addEventListener('hashchange', moved)
    return () => removeEventListener('hashchange', moved)
  }, [])
  return place
}
