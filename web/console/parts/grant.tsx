import type { JSX } from 'preact'
import { act } from './action.tsx'
import { counted } from './words.tsx'

/** Gives a user some of something. The field is emptied at once, so a double click grants once. */
export function GrantForm({
  what,
  run,
}: {
  what: string
  run: (count: number) => Promise<unknown>
}): JSX.Element {
  return (
    <form
      class="row grant"
      onSubmit={(event) => {
        event.preventDefault()
        const count = Number(new FormData(event.currentTarget).get('count'))
        event.currentTarget.reset()
        void act(() => run(count), `Granted ${counted(count, what)}.`)
      }}
    >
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
