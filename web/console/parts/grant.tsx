import type { JSX, TargetedSubmitEvent } from 'preact'
import { act } from './action.tsx'
import { counted } from './words.tsx'

/** A grant cannot be taken back, so one of this size or more needs a yes. */
const LARGE = 1000

type Props = { what: string; run: (count: number) => Promise<unknown> }

/** Gives a user some of something. */
export function GrantForm({ what, run }: Props): JSX.Element {
  function submit(event: TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault()
    const count = Number(new FormData(event.currentTarget).get('count'))
    if (count >= LARGE && !confirm(`Grant ${counted(count, what)}? They cannot be taken back.`)) return
    event.currentTarget.reset()
    void act(() => run(count), `Granted ${counted(count, what)}.`)
  }
  return (
    <form class="row grant" onSubmit={submit}>
      <input
        type="number"
        name="count"
        class="small"
        min={1}
        placeholder="How many"
        aria-label={`How many ${what}s`}
        required
      />
      <button type="submit" class="small">
        Grant {what}s
      </button>
    </form>
  )
}
