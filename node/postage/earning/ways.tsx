import type { JSX } from 'preact'
import { toType } from '../../../base/typed-text.ts'
import { HONEST_RATES } from '../../../bonds/hardware.ts'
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

/** The messages `pay-script-NAME`, which the page carries for its script. */
const SCRIPT_MESSAGES = [
  'start',
  'stop',
  'working',
  'slow',
  'other-ways',
  'expected',
  'measuring',
  'worst',
  'all',
  'found',
  'odds',
  'sending',
  'stopped',
  'failed',
  'unreachable',
  'refused',
  'kept',
  'unloaded',
] as const
export type ScriptWords = Record<(typeof SCRIPT_MESSAGES)[number], string>
const SCRIPT_VALUES = { time: '{time}', wanted: '{wanted}', found: '{found}', percent: '{percent}' }

/** The ways to pay at one page of a signed link. */
export interface Offer {
  /** Absent for an address that no stamp can name. */
  readonly order: Order | undefined
  /** That page, relative to this one. */
  readonly home: string
  /** The same in full, if the node knows its own address. */
  readonly isp: string | undefined
}

interface BrowserProps {
  readonly visit: Visit
  readonly job: Job
  /** What is earned, where it is worth earning several. */
  readonly several?: 'bond' | 'token' | 'ticket'
  /** How many bonds the waiting mail needs, which is chosen at first. */
  readonly needed?: number
}

interface WaysProps extends Omit<BrowserProps, 'job'> {
  readonly offer: Offer
  readonly offersCaptchas: boolean
}

export function Ways({
  visit,
  offer: { order, home, isp },
  offersCaptchas,
  ...amount
}: WaysProps): JSX.Element {
  const places = {
    worker: `${visit.root}assets/worker.js`,
    deposit: `${home}/v1/stamps`,
    done: `${home}?done=work`,
  }
  return (
    <>
      {order && <ByBrowser visit={visit} job={{ order, ...places }} {...amount} />}
      {offersCaptchas && <ByCaptcha visit={visit} action={`${home}/captcha`} />}
      {order && <ByCommand visit={visit} order={order} action={`${home}/stamps`} isp={isp} />}
    </>
  )
}

/** The script shows the controls, so that nobody is left with a button that does nothing. */
export function ByBrowser({ visit, job, several, needed }: BrowserProps): JSX.Element {
  const words = Object.fromEntries(
    SCRIPT_MESSAGES.map((name) => [name, visit.say(`pay-script-${name}`, SCRIPT_VALUES)]),
  )
  const counts = needed ? [1, 3, 10].filter((count) => count < needed).concat(needed) : [1, 3, 10]
  const seconds = 2 ** job.order.bits / HONEST_RATES.phone[job.order.work]
  return (
    <section class="card" id="minting" data-job={JSON.stringify(job)} data-words={JSON.stringify(words)}>
      <h2>{visit.say('pay-browser')}</h2>
      <p>{visit.say('pay-browser-about')}</p>
      <p>{visit.say('pay-browser-estimate', { time: visit.span(seconds) })}</p>
      {needed && (
        <p>{visit.say('pay-browser-estimate-all', { count: needed, time: visit.span(needed * seconds) })}</p>
      )}
      <p class="notice warn" id="unable">
        {visit.say('pay-browser-unable')}
      </p>
      <div class="row" id="controls" hidden>
        <button type="button" class="primary" id="start">
          {visit.say('pay-script-start')}
        </button>
        {several && (
          <select id="count" aria-label={visit.say(`pay-how-many-${several}`)}>
            {counts.map((count) => (
              <option key={count} value={count} selected={count === needed}>
                {visit.say(`pay-count-${several}`, { count })}
              </option>
            ))}
          </select>
        )}
      </div>
      <p role="status" id="progress" />
      <div id="meter" hidden>
        <progress id="chance" max={1} value={0} aria-labelledby="odds" />
        <p class="muted" id="odds" />
        <dl class="tiles">
          <div>
            <dt>{visit.say('pay-speed')}</dt>
            <dd id="rate" />
            <dd>{visit.say('pay-speed-unit')}</dd>
          </div>
          <div>
            <dt>{visit.say('pay-expected')}</dt>
            <dd id="expected" />
            <dd id="worst" />
          </div>
          <div>
            <dt>{visit.say('pay-elapsed')}</dt>
            <dd id="elapsed" />
            <dd id="found" />
          </div>
        </dl>
      </div>
    </section>
  )
}

function ByCaptcha({ visit, action }: { visit: Visit; action: string }): JSX.Element {
  return (
    <section class="card">
      <h2>{visit.say('pay-picture')}</h2>
      <p>{visit.say('pay-picture-about')}</p>
      <form method="post" action={action}>
        <button type="submit">{visit.say('pay-picture-show')}</button>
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
        <h2>{visit.say('pay-command')}</h2>
      </summary>
      <div class="stack">
        {isp && (
          <>
            <p>{visit.say('pay-command-poebond')}</p>
            <Command
              visit={visit}
              text={['poebond', 'mint', toType(order.resource), '--isp', isp].map(shellWord).join(' ')}
            />
          </>
        )}
        <p>{visit.say('pay-command-print')}</p>
        <Command visit={visit} text={mintCommand(order)} />
        <form method="post" action={action} class="field">
          <label for="stamp">{visit.say('pay-command-label')}</label>
          <textarea id="stamp" name="stamp" rows={3} autocapitalize="none" spellcheck={false} required>
            {typed}
          </textarea>
          <button type="submit">{visit.say('pay-command-send')}</button>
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
        <h2>{visit.say('pay-ticket')}</h2>
      </summary>
      <div class="stack">
        <p>{visit.say('pay-ticket-about')}</p>
        <form method="post" action={action} class="field">
          <label for="ticket">{visit.say('pay-ticket-label')}</label>
          <input
            id="ticket"
            name="ticket"
            value={typed}
            placeholder="ticket1:…"
            autocomplete="off"
            spellcheck={false}
            required
          />
          <button type="submit">{visit.say('pay-ticket-spend')}</button>
        </form>
      </div>
    </details>
  )
}

export function Command({ visit, text }: { visit: Visit; text: string }): JSX.Element {
  return (
    <div class="command">
      <pre>{text}</pre>
      <button
        type="button"
        aria-live="polite"
        data-copied={visit.say('pay-command-copied')}
        data-selected={visit.say('pay-command-selected')}
        hidden
      >
        {visit.say('pay-command-copy')}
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
    <Frame visit={visit} title={visit.say('pay-picture-title')}>
      {challenge && (
        <form method="post" action={`${home}/answer`} class="card">
          <img
            class="captcha"
            src={`data:image/png;base64,${challenge.picture}`}
            alt={visit.say('pay-picture-alt')}
          />
          <input type="hidden" name="id" value={challenge.id} />
          <input type="hidden" name="picture" value={challenge.picture} />
          <div class="field">
            <label for="answer">{visit.say('pay-picture-label')}</label>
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
              {visit.say('pay-picture-answer')}
            </button>
          </div>
          <p class="muted" id="hint">
            {visit.say('pay-picture-hint')}
          </p>
        </form>
      )}
      <form method="post" action={`${home}/captcha`} class="row">
        <button type="submit">{visit.say('pay-picture-another')}</button>
        <a href={home} class="button">
          {visit.say('pay-picture-back')}
        </a>
      </form>
    </Frame>
  )
}
