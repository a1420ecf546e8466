// A press can take a row away, or bring a new page. A second press would then hit whatever has moved into its place.

/** Counted from when the page shows what came of the first press. */
const REPEAT_MS = 2000
/** A finger does not land twice on the same point. */
const NEAR_PX = 20

interface Press {
  readonly control: Element
  readonly x: number
  readonly y: number
  until: number
  hasFailed?: boolean
}

let last: Press | undefined

function isNearLast({ clientX, clientY }: MouseEvent): boolean {
  return last !== undefined && Math.hypot(clientX - last.x, clientY - last.y) < NEAR_PX
}

function isRepeat(click: MouseEvent, control: Element): boolean {
  if (click.detail > 1) return true
  if (!last || last.until < performance.now()) return false
  if (control === last.control) return !last.hasFailed
  // A click that comes from the keyboard has a count of 0, and no place.
  return click.detail === 1 && isNearLast(click)
}

/** Has every button and link ignore a repeated press. Moving away, scrolling or typing shows that the next one is meant. */
export function ignoreRepeats(): void {
  function screen(click: MouseEvent): void {
    const control = (click.target as Element).closest('button, a')
    if (!control) return
    if (isRepeat(click, control)) {
      click.preventDefault()
      click.stopPropagation()
    } else last = { control, x: click.clientX, y: click.clientY, until: performance.now() + REPEAT_MS }
  }
  function forget(): void {
    last = undefined
  }
  addEventListener('click', screen, { capture: true })
  addEventListener('pointermove', (move) => isNearLast(move) || forget())
  for (const event of ['input', 'wheel']) addEventListener(event, forget)
}

/** The last press has started something. Until the returned function is called, a repeat is ignored however late it is. */
export function holdPress(): (hasFailed: boolean) => void {
  const press = last ?? {}
  Object.assign(press, { until: Number.POSITIVE_INFINITY })
  return (hasFailed) => Object.assign(press, { until: performance.now() + REPEAT_MS, hasFailed })
}
