import type { ComponentChildren, JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { sentence } from '../../../base/words.ts'
import { changed } from '../api.ts'
import { holdPress } from '../repeats.ts'

const SHOWN_MS = 8000

interface News {
  readonly text: string
  readonly isBad: boolean
}

let tell: (news: News | undefined) => void = () => {}

/** Says what came of the last action. A failure stays until the next, or until the page is left. */
export function Toast(): JSX.Element {
  const [news, setNews] = useState<News>()
  tell = setNews
  useEffect(() => {
    const timer = news && !news.isBad ? setTimeout(() => setNews(undefined), SHOWN_MS) : undefined
    return () => clearTimeout(timer)
  }, [news])
  useEffect(() => {
    const left = (): void => setNews((last) => (last?.isBad ? undefined : last))
    addEventListener('hashchange', left)
    return () => removeEventListener('hashchange', left)
  }, [])
  return (
    <div class="toast" role="status">
      {news && (
        <p class={`notice ${news.isBad ? 'bad' : 'good'}`}>
          <bdi>{news.text}</bdi>
          <button type="button" onClick={() => setNews(undefined)}>
            Close
          </button>
        </p>
      )}
    </div>
  )
}

/** Does something, tells the operator how it went, and has the page read again. `done` may depend on the answer. */
export async function act<T>(
  deed: () => Promise<T>,
  done?: string | ((answer: T) => string | undefined),
): Promise<void> {
  const letGo = holdPress()
  let hasFailed = false
  try {
    const answer = await deed()
    const text = typeof done === 'function' ? done(answer) : done
    tell(text ? { text, isBad: false } : undefined)
  } catch (error) {
    hasFailed = true
    tell({ text: sentence((error as Error).message), isBad: true })
  }
  // Until then, the page still offers what has just been done.
  const reading = changed()
  if (!hasFailed) await reading
  letGo(hasFailed)
}

interface Props {
  readonly run: () => Promise<unknown>
  /** A question to which the operator must first say yes. */
  readonly ask?: string
  readonly done?: string
  readonly primary?: boolean
  readonly children: ComponentChildren
}

export function Action({ run, ask, done, primary, children }: Props): JSX.Element {
  const [isBusy, setBusy] = useState(false)
  async function press(): Promise<void> {
    if (isBusy || (ask && !confirm(ask))) return
    setBusy(true)
    await act(run, done)
    setBusy(false)
  }
  // A button that is really disabled would lose the keyboard's focus.
  return (
    <button type="button" class={primary ? 'primary' : 'small'} aria-disabled={isBusy} onClick={press}>
      {children}
    </button>
  )
}
