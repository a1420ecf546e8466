import type { Scheme } from '../scheme.ts'

/** Classic hashcash, in X-Hashcash. */
export const stampScheme: Scheme = {
  sections: {},
  async start({ context, config }, { tariff }) {
    const { stampPostage } = await import('./postage.ts')
    return { postage: stampPostage(context, tariff, config.postage.stamp_bits) }
  },
}
