import { serve } from '../../dist/base/sandbox.js'

/** Sets `a.b.c`, as a careless parser does. */
function assign(object, path) {
  const names = path.split('.')
  const last = names.pop()
  names.reduce((inner, name) => inner[name], object)[last] = 'polluted'
}

const TASKS = {
  pollute: ({ start, path }) => assign(start, path),
  look: () => [
    {}.zzz,
    [].zzz,
    ''.zzz,
    (() => {}).zzz,
    typeof {}.toString,
    typeof {}.toString.call,
    typeof [].map,
    typeof Object.keys,
  ],
  override: () => String(Object.assign({}, { toString: () => 'own' })),
  async echo(question, ask) {
    return [await ask(question), ...(await Promise.all([ask(1), ask(2)]))]
  },
  hang() {
    for (;;);
  },
  async nibble(_, ask) {
    for (; ; await ask(0)) for (const end = performance.now() + 5; performance.now() < end; );
  },
  swell() {
    for (const kept = []; ; ) kept.push(Array(100_000).fill(1.5))
  },
  crash: () => new Promise(() => setImmediate(() => JSON.parse('{'))),
}

serve(async ({ task, input }, ask) => TASKS[task](input, ask))
