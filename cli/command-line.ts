import yargs, { type Argv, type CommandModule } from 'yargs'
import { Fault } from '../base/fault.ts'

/** In the order of `--help`. Each is the default export of `commands/<name>.ts`. */
const COMMANDS = [
  'demo',
  'init',
  'testnet',
  'run',
  'reload',
  'status',
  'config',
  'setup',
  'doctor',
  'backup',
  'restore',
  'store',
  'key',
  'peers',
  'conviction',
  'wallet',
  'mail',
  'explain',
  'report',
  'protect',
  'trust',
  'user',
  'toll',
  'spool',
  'complaint',
  'recall',
  'captcha',
  'authority',
  'pennies',
  'streams',
  'ticket',
  'mint',
  'kernel',
  'deposit',
  'check',
  'cost',
  'simulate',
]

async function load(name: string): Promise<CommandModule> {
  return (await import(`./commands/${name}.js`)).default
}

/** The parser for these words. It loads only the command that they name, if they name one. */
export async function commandLine(args: readonly string[]): Promise<Argv> {
  const named = COMMANDS.filter((name) => name === args[0])
  return yargs(args)
    .scriptName('poebond')
    .usage('$0 <command>\n\nReusable proof-of-effort bonds that make spam expensive.')
    .command(await Promise.all((named.length > 0 ? named : COMMANDS).map(load)))
    .completion('completion', 'Print the completion script for $SHELL: bash, zsh or fish', complete)
    .demandCommand(1, 'Say which command to run.')
    .parserConfiguration({
      'parse-numbers': false,
      'parse-positional-numbers': false,
      'greedy-arrays': false,
    })
    .strict()
    .recommendCommands()
    .locale('en')
    .wrap(Math.min(110, process.stdout.columns ?? 110))
    .fail((message, error) => {
      throw message ? new Fault('usage', `${message}\nAdd --help to see the options and examples.`) : error
    })
}

type Offer = (words: string[]) => void
type Usual = (then: (error: Error | null, words?: string[]) => void) => void

/** The words that yargs would offer a shell, less the name that it gives a default command. */
function complete(_word: string, _args: unknown, usual: Usual, offer: Offer): void {
  usual((_error, words = []) => offer(words.filter((word) => !word.startsWith('$0'))))
}
