// libp2p calls Promise.withResolvers, which Node 20 lacks. This module must load before it does.
if (!('withResolvers' in Promise)) {
  Object.defineProperty(Promise, 'withResolvers', {
    configurable: true,
    writable: true,
    value(): object {
      let settlers = {}
      const promise = new Promise((resolve, reject) => {
        settlers = { resolve, reject }
      })
      return { promise, ...settlers }
    },
  })
}
