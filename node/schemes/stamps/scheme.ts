import type { Scheme } from '../scheme.ts'

/** Classic hashcash, in X-Hashcash. */
export const stampScheme: Scheme = {
  sections: {},
  async start({ context, config }) {
    const { stampPostage } = await import('./postage.ts')
    return { postage: stampPostage(context, config.postage.stamp_bits) }
  },
}
