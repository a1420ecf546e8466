/**
 * The additions to version 1 of the protocol that this node takes. It says so to whoever asks, and is
 * itself sent only what it has said.
 */
export const FEATURES = ['content-digest', 'pool-bonds', 'surrenders', 'hints'] as const

export type Feature = (typeof FEATURES)[number]
