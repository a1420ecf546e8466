import { type JSX, render } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { ignoreRepeats } from './repeats.ts'
import { SESSION_CHANGED, takeTokenFromAddress, token } from './session.ts'
import { Shell } from './shell.tsx'
import { SignIn } from './sign-in.tsx'

function Console(): JSX.Element {
  const [current, setCurrent] = useState(token)
  useEffect(() => addEventListener(SESSION_CHANGED, () => setCurrent(token())), [])
  return current ? <Shell key={current} /> : <SignIn />
}

ignoreRepeats()
takeTokenFromAddress()
addEventListener('hashchange', takeTokenFromAddress)
document.body.replaceChildren()
render(<Console />, document.body)
