import type { Arrival } from '../../message/message.ts'

/**
 * The macros in which `setup postfix` lists the ports where a filter hands back mail that the node has not seen,
 * by who may have sent that mail. Each is a list such as `10025:10027`.
 */
export const WAY_BACK_MACROS = { anyone: 'poebond_from_anyone', users: 'poebond_from_users' } as const

/** Takes the names and values of the macros of one connection. */
export function wayBackIn(strings: readonly string[]): Arrival['wayBack'] {
  const macro = (name: string): string[] =>
    strings.flatMap((one, index) =>
      index % 2 === 1 && strings[index - 1]?.replace(/[{}]/g, '') === name ? one.split(':') : [],
    )
  const [port = ''] = macro('daemon_port')
  return (['anyone', 'users'] as const).find((whose) => port && macro(WAY_BACK_MACROS[whose]).includes(port))
}
