import type { JSX } from 'preact'
import { toType } from '../../../base/typed-text.ts'
import { mintCommand, shellWord } from '../../../bonds/stamp.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { Frame, type Visit } from '../../http/frame.tsx'

/** What `web/public/minting.ts` is asked to do. Its addresses are relative to the page. */
export interface Job {
  readonly order: Order
  readonly worker: string
  readonly deposit: string
  /** Where to go once the stamps are in. */
  readonly done: string
}

/** The ways to pay at one page of a signed link. */
export interface Offer {
  /** Absent for an address that no stamp can name. */
  readonly order: Order | undefined
  /** That page, relative to this one. */
  readonly home: string
  /** The same in full, if the node knows its own address. */
  readonly isp: string | undefined
}

interface WaysProps {
  readonly visit: Visit
  readonly offer: Offer
  readonly offersCaptchas: boolean
  /** What is earned, where it is worth earning several. */
  readonly several?: string
}

export function Ways({
  visit,
  offer: { order, home, isp },
  offersCaptchas,
  several,
}: WaysProps): JSX.Element {
  const places = {
    worker: `${visit.root}assets/worker.js`,
    deposit: `${home}/v1/stamps`,
    done: `${home}?done=work`,
  }
  return (
    <>
      {order && <ByBrowser job={{ order, ...places }} several={several} />}
      {offersCaptchas && <ByCaptcha action={`${home}/captcha`} />}
      {order && <ByCommand visit={visit} order={order} action={`${home}/stamps`} isp={isp} />}
    </>
  )
}

/** The script shows the controls, so that nobody is left with a button that does nothing. */
export function ByBrowser({ job, several }: { job: Job; several?: string }): JSX.Element {
  return (
    <section class="card" id="minting" data-job={JSON.stringify(job)}>
      <h2>Let this device do the work</h2>
      <p>
        Your browser searches for a rare number, called a stamp. There is nothing to look at or type, and you
        can stop at any time.
      </p>
      <p class="notice warn" id="unable">
        This way needs JavaScript and WebAssembly. The others on this page do not.
      </p>
      <div class="row" id="controls" hidden>
        <button type="button" class="primary" id="start">
          Start
        </button>
        {several && (
          <select id="count" aria-label={`How many ${several}s`}>
            {[1, 3, 10].map((count) => (
              <option key={count} value={count}>
                {`${count} ${several}${count === 1 ? '' : 's'}`}
              </option>
            ))}
          </select>
        )}
      </div>
      <div id="meter" hidden>
        <progress id="chance" max={1} value={0} aria-labelledby="odds" />
        <p class="muted" id="odds" />
        <dl class="tiles">
          <div>
            <dt>Speed</dt>
            <dd id="rate" />
            <dd>tries a second</dd>
          </div>
          <div>
            <dt>Expected time</dt>
            <dd id="expected" />
            <dd id="worst" />
          </div>
          <div>
            <dt>So far</dt>
            <dd id="elapsed" />
            <dd id="found" />
          </div>
        </dl>
      </div>
      <p role="status" id="progress" />
    </section>
  )
}

function ByCaptcha({ action }: { action: string }): JSX.Element {
  return (
    <section class="card">
      <h2>Or read a picture</h2>
      <p>Type the eight characters of a CAPTCHA. It is the quicker way on a slow phone.</p>
      <form method="post" action={action}>
        <button type="submit">Show me a picture</button>
      </form>
    </section>
  )
}

interface CommandProps {
  readonly visit: Visit
  readonly order: Order
  /** Where the form goes. */
  readonly action: string
  /** What `--isp` takes, if the node knows its own address. */
  readonly isp: string | undefined
}

export function ByCommand({ visit, order, action, isp }: CommandProps): JSX.Element {
  const typed = visit.typed?.stamp
  return (
    <details class="card" id="by-command" open={typed !== undefined}>
      <summary>
        <h2>Or run a command</h2>
      </summary>
      <div class="stack">
        {isp && (
          <>
            <p>If a computer of yours has poebond, this does the work there and hands it in:</p>
            <Command
              text={['poebond', 'mint', toType(order.resource), '--isp', isp].map(shellWord).join(' ')}
            />
          </>
        )}
        <p>{isp ? 'Otherwise this' : 'This'} prints a stamp, which you can paste below:</p>
        <Command text={mintCommand(order)} />
        <form method="post" action={action} class="field">
          <label for="stamp">Stamps, one on each line</label>
          <textarea id="stamp" name="stamp" rows={3} autocapitalize="none" spellcheck={false} required>
            {typed}
          </textarea>
          <button type="submit">Hand in</button>
        </form>
      </div>
    </details>
  )
}

export function ByTicket({ visit, action }: { visit: Visit; action: string }): JSX.Element {
  const typed = visit.typed?.ticket
  return (
    <details class="card" open={typed !== undefined}>
      <summary>
        <h2>Or spend a ticket</h2>
      </summary>
      <div class="stack">
        <p>
          If you already have a poebond ticket, it frees your oldest message for one recipient, and no later
          mail.
        </p>
        <form method="post" action={action} class="field">
          <label for="ticket">Your ticket</label>
          <input
            id="ticket"
            name="ticket"
            value={typed}
            placeholder="ticket1:…"
            autocomplete="off"
            spellcheck={false}
            required
          />
          <button type="submit">Spend it</button>
        </form>
      </div>
    </details>
  )
}

function Command({ text }: { text: string }): JSX.Element {
  return (
    <div class="command">
      <pre>{text}</pre>
      <button type="button" aria-live="polite" hidden>
        Copy
      </button>
    </div>
  )
}

export interface CaptchaProps {
  readonly visit: Visit
  /** The page that led here, under which the forms go. */
  readonly home: string
  /** Absent once it can no longer be answered. The picture is a PNG in base64. */
  readonly challenge?: { readonly id: string; readonly picture: string }
}

/** The node keeps no copy of a picture, so the form carries it, to be shown again after a wrong guess. */
export function CaptchaPage({ visit, home, challenge }: CaptchaProps): JSX.Element {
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
