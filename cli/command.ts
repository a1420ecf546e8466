import type { ArgumentsCamelCase, Argv, CommandModule, InferredOptionTypes, Options } from 'yargs'
import { divertConsole, type ExitCode } from './output.ts'

type Declared = Record<string, Options>

interface Command<Positionals extends Declared, Flags extends Declared> {
  /** As yargs writes it: `show <address>`. */
  readonly usage: string
  readonly summary: string
  readonly positionals?: Positionals
  readonly flags?: Flags
  /** Command lines without the leading `poebond`, each with what it does. */
  readonly examples: readonly (readonly [string, string])[]
  /** Every command's file is loaded for `--help`, so this imports anything heavy for itself. */
  run(args: ArgumentsCamelCase<InferredOptionTypes<Positionals & Flags>>): Promise<ExitCode>
}

export function command<
  const Positionals extends Declared = Record<never, Options>,
  const Flags extends Declared = Record<never, Options>,
>(definition: Command<Positionals, Flags>): CommandModule {
  return {
    command: definition.usage,
    describe: definition.summary,
    builder(parser: Argv) {
      for (const [name, positional] of Object.entries(definition.positionals ?? {})) {
        parser.positional(name, positional as never)
      }
      for (const [line, effect] of definition.examples) parser.example(`$0 ${line}`, effect)
      return parser.options(definition.flags ?? {})
    },
    async handler(args) {
      divertConsole(console.error)
      process.exitCode = await definition.run(args as never)
    },
  }
}

/** A word that only leads to other commands, such as `wallet`. */
export function group(name: string, summary: string, commands: CommandModule[]): CommandModule {
  return {
    command: name,
    describe: summary,
    builder: (parser: Argv) => parser.command(commands).demandCommand(1, `Say which ${name} command to run.`),
    handler() {},
  }
}
