import type { JSX } from 'preact'
import { useId } from 'preact/hooks'

interface Props {
  readonly label: string
  readonly button: string
  readonly initial?: string
  readonly example?: string
  readonly secret?: boolean
  readonly onAnswer: (text: string) => void
  readonly onEdit?: () => void
}

/** A form with one field. */
export function Ask({ label, button, initial, example, secret, onAnswer, onEdit }: Props): JSX.Element {
  const id = useId()
  return (
    <form
      class="field"
      onSubmit={(event) => {
        event.preventDefault()
        onAnswer(String(new FormData(event.currentTarget).get('answer')).trim())
      }}
    >
      <label for={id}>{label}</label>
      <input
        key={initial}
        id={id}
        name="answer"
        {...(secret ? { type: 'password' } : { type: 'text' })}
        defaultValue={initial}
        placeholder={example}
        autocapitalize="none"
        spellcheck={false}
        onInput={onEdit}
        required
      />
      <button type="submit" class="primary">
        {button}
      </button>
    </form>
  )
}
