import type { Scheme } from '../scheme.ts'

/** Classic hashcash, in X-Hashcash. */
export const stampScheme: Scheme = {
  sections: {},
  async start({ context, config }) {
    const { StampPostage } = await import('./postage.ts')
    return { postage: new StampPostage(context, config.postage.stamp_bits) }
  },
}
