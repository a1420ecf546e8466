import type { ComponentChildren, JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { sentence } from '../../../base/words.ts'
import { changed } from '../api.ts'

const SHOWN_MS = 8000

interface News {
  readonly text: string
  readonly isBad: boolean
}

let tell: (news: News | undefined) => void = () => {}

/** Says what came of the last action. A failure stays until the next. */
export function Toast(): JSX.Element {
  const [news, setNews] = useState<News>()
  tell = setNews
  useEffect(() => {
    const timer = news && !news.isBad ? setTimeout(() => setNews(undefined), SHOWN_MS) : undefined
    return () => clearTimeout(timer)
  }, [news])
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

/** Does something, tells the operator how it went, and has the page read again. */
export async function act(deed: () => Promise<unknown>, done?: string): Promise<void> {
  try {
    await deed()
    tell(done ? { text: done, isBad: false } : undefined)
  } catch (error) {
    tell({ text: sentence((error as Error).message), isBad: true })
  }
  changed()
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
  async function press({ detail: clicks }: MouseEvent): Promise<void> {
    // By the second click of a double click, another row's button may have moved under the pointer.
    if (isBusy || clicks > 1 || (ask && !confirm(ask))) return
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
