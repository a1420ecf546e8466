import type { JSX } from 'preact'
import { Frame, type Visit } from '../http/frame.tsx'

interface Props {
  readonly visit: Visit
  /** The page that led here, under which the forms go. */
  readonly home: string
  /** Absent once it can no longer be answered. The picture is a PNG in base64. */
  readonly challenge?: { readonly id: string; readonly picture: string }
}

/** The node keeps no copy of a picture, so the form carries it, to be shown again after a wrong guess. */
export function CaptchaPage({ visit, home, challenge }: Props): JSX.Element {
  return (
    <Frame visit={visit} title="Read the picture">
      {challenge && (
        <form method="post" action={`${home}/answer`} class="card">
          <img
            class="captcha"
            src={`data:image/png;base64,${challenge.picture}`}
            alt="A CAPTCHA of eight distorted characters. If you cannot see it, choose another way to pay."
          />
          <input type="hidden" name="id" value={challenge.id} />
          <input type="hidden" name="picture" value={challenge.picture} />
          <div class="field">
            <label for="answer">Its eight characters</label>
            <input
              id="answer"
              name="answer"
              aria-describedby="hint"
              autocomplete="off"
              autocapitalize="characters"
              spellcheck={false}
              required
            />
            <button type="submit" class="primary">
              Answer
            </button>
          </div>
          <p class="muted" id="hint">
            Case does not matter. There is never a 0, 1, L or O.
          </p>
        </form>
      )}
      <form method="post" action={`${home}/captcha`} class="row">
        <button type="submit">Show another picture</button>
        <a href={home} class="button">
          Choose another way to pay
        </a>
      </form>
    </Frame>
  )
}
