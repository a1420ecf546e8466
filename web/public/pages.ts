/** What a script adds to the public pages, which otherwise work without one. */
import { showLocalTimes } from './local.ts'
import { offerMinting } from './minting.ts'

showLocalTimes()

const job = document.getElementById('minting')?.dataset.job
if (job && 'WebAssembly' in globalThis && 'Worker' in globalThis) offerMinting(JSON.parse(job))

// The second click of a double click may land on the next page, where another button is under the pointer.
addEventListener('click', (event) => {
  if (event.detail > 1 && event.target instanceof HTMLButtonElement) event.preventDefault()
})

for (const command of document.querySelectorAll('.command')) {
  const [text, button] = [command.querySelector('pre'), command.querySelector('button')]
  if (!text || !button || !navigator.clipboard) continue
  button.hidden = false
  button.addEventListener('click', async () => {
    getSelection()?.selectAllChildren(text)
    button.textContent = await navigator.clipboard.writeText(text.textContent ?? '').then(
      () => button.dataset.copied ?? '',
      () => button.dataset.selected ?? '',
    )
  })
}
