import type { JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { sentence } from '../../base/words.ts'
import { type Failure, send } from './api.ts'
import { Ask } from './parts/ask.tsx'
import { Brand } from './parts/layout.tsx'
import { signIn } from './session.ts'

const WRONG = "That is not this node's admin token."

export function SignIn(): JSX.Element {
  const [trouble, setTrouble] = useState<string>()
  useEffect(() => {
    document.title = 'Sign in · poebond'
  }, [])
  function attempt(given: string): void {
    // A header cannot hold anything else.
    if (!/^[!-~]+$/.test(given)) setTrouble(WRONG)
    else
      send('GET /v1/status', {}, given).then(
        () => signIn(given),
        ({ status, message }: Failure) => setTrouble(status === 401 ? WRONG : sentence(message)),
      )
  }
  return (
    <main class="sign-in">
      <Brand />
      <div class="card">
        <h1>Sign in to the console</h1>
        <p class="muted">
          The token is in the file <code>admin.token</code>, in the node's folder. This tab keeps it until you
          close it or sign out.
        </p>
        <Ask label="Admin token" button="Sign in" secret onAnswer={attempt} />
        {trouble && (
          <p class="notice bad" role="alert">
            {trouble}
          </p>
        )}
      </div>
    </main>
  )
}
