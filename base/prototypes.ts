/** What a path such as `__proto__.x` or `constructor.prototype.x` can reach from parsed text. */
const SHARED = [Object, Function, Array, String, Number, Boolean]

/**
 * Makes prototype pollution impossible in this thread, whichever library would be tricked into it. Node's own
 * `--frozen-intrinsics` goes further, and breaks the libraries that set `Error.stackTraceLimit`.
 */
export function freezePrototypes(): void {
  const reached = new Set<object>(SHARED)
  for (const object of reached) {
    for (const [key, { value, get, set, writable }] of Object.entries(
      Object.getOwnPropertyDescriptors(object),
    )) {
      for (const next of [value, get, set]) if (Object(next) === next) reached.add(next)
      if (!writable || key === 'length') continue
      if (object === Object.prototype || object === Function.prototype) allowOverride(object, key, value)
      else if (object === Array.prototype) Object.defineProperty(object, key, { writable: false })
    }
    // By now sealing these two does as much as freezing, which would make writes to arrays and buffers up to 80 times slower.
    if (object === Object.prototype || object === Array.prototype) Object.seal(object)
    else Object.freeze(object)
  }
}

/** Libraries give their own objects a `toString` or a `constructor`. A frozen inherited value would forbid that. */
function allowOverride(prototype: object, key: string, inherited: unknown): void {
  Object.defineProperty(prototype, key, {
    get: () => inherited,
    set(this: object, value: unknown) {
      Object.defineProperty(this, key, { value, writable: true, enumerable: true, configurable: true })
    },
  })
}
