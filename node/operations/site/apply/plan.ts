import { existsSync, statSync } from 'node:fs'
import { hostname } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { Fault } from '../../../../base/fault.ts'
import { canonicalDomain } from '../../../../bonds/address.ts'
import { type Endpoint, formatEndpoint, isLoopback } from '../../../config/endpoint.ts'
import type { Folder } from '../../../folder.ts'
import { type Config, parseConfig } from '../../../settings.ts'
import { changeOf, type Edit, ownFile, siteFile } from './edits.ts'
import type { NodeService } from './node-service.ts'
import { unitProperty } from './processes.ts'
import { freePorts, type MailServer, type NewFolder, type Part, type Program } from './program.ts'
import { findSite, isMailServer, type Places, programAt } from './site.ts'
import { withSettings } from './toml.ts'

export interface Choices extends Places {
  readonly sockets: boolean
  readonly recall: boolean
}

export interface SetupPlan {
  readonly parts: readonly (Part & { place: [keyof Places, string]; program: Program })[]
  readonly host: string
  /** In the order in which they are made. */
  readonly edits: readonly Edit[]
  readonly folders: readonly NewFolder[]
  readonly restartsNode: boolean
  readonly notes: readonly string[]
}

/** Linux has room for 107 bytes in a socket's address. */
const PLAIN_SOCKET = /^[\w@+./-]{1,107}$/

/** The config that this text gives. `files` are about to be written. */
export function configIn(
  text: string,
  folder: Folder,
  files: readonly string[] = [],
): ReturnType<typeof parseConfig> {
  return parseConfig(Buffer.from(text), (file) =>
    [resolve(folder.path, file)].some((path) => files.includes(path) || existsSync(path)),
  )
}

function othersCanEnter(path: string): boolean {
  const isOpen = ((statSync(path, { throwIfNoEntry: false })?.mode ?? 0) & 1) === 1
  return isOpen && (path === '/' || othersCanEnter(dirname(path)))
}

/** Any local user can spend bonds at a TCP port. So the listeners move to sockets that only the mail server can open. */
async function planSockets(
  node: NodeService,
  { milter }: Config,
  server: MailServer,
  isNamed: boolean,
): Promise<Part & { milter: Config['milter'] }> {
  const isLocalPort = (one?: Endpoint): boolean => !one || ('port' in one && isLoopback(one))
  const stay = (why?: string): Part & { milter: Config['milter'] } => ({
    milter,
    edits: [],
    notes: why ? [`The milter stays on TCP, where any local user can spend bonds, because ${why}.`] : [],
  })
  if (!isLocalPort(milter.listen) && !(milter.listen_last && isLocalPort(milter.listen_last))) return stay()
  const { gid, folder: path = `${node.folder.path}-sockets` } = await server.sockets()
  const [listen, listen_last] = [
    isLocalPort(milter.listen) ? { path: join(path, 'first') } : milter.listen,
    isLocalPort(milter.listen_last) ? { path: join(path, 'last') } : (milter.listen_last as Endpoint),
  ]
  if (!PLAIN_SOCKET.test(join(path, 'first')))
    return stay(`${path} is too long for a socket, or has odd signs`)
  const found = statSync(path, { throwIfNoEntry: false })
  if (found && (found.uid !== node.owner.uid || found.gid !== gid || (found.mode & 0o2010) !== 0o2010))
    return stay(`${path} is not the node's, with the group of ${server.name} and the mode 2750`)
  if (!othersCanEnter(dirname(path))) return stay(`not every user may enter ${dirname(path)}`)

  const { unit } = node
  const isWritable = !unit || (await unitProperty(unit, 'ReadWritePaths')).split(/(?:^| )-?/).includes(path)
  if (!isWritable && isNamed) return stay(`${unit} does not have ${path} in its ReadWritePaths`)
  const dropIn = `/etc/systemd/system/${unit}.d/poebond-sockets.conf`
  const lines = ['# Written by "poebond setup".', '[Service]', `ReadWritePaths=-${path}`, '']
  return {
    milter: { ...milter, listen, listen_last },
    settings: {
      'milter.listen': formatEndpoint(listen),
      'milter.listen_last': formatEndpoint(listen_last),
      ...((milter.socket_mode & 0o020) === 0 && { 'milter.socket_mode': '0660' }),
    },
    edits: isWritable ? [] : await ownFile(dropIn, lines.join('\n')),
    folders: [
      { path, mode: 0o2750, uid: node.owner.uid, gid },
      ...(isWritable ? [] : [{ path: dirname(dropIn), mode: 0o755, uid: 0, gid: 0 }]),
    ],
  }
}

/** Reads the site, and changes nothing. */
export async function planSetup(node: NodeService, choices: Choices): Promise<SetupPlan> {
  const { folder } = node
  const config = await folder.config()
  if (config.tickets.server === 'alone')
    throw new Fault('usage', 'this node serves only tickets, and handles no mail.')
  const { places, isNamed, notes } = findSite(choices)
  const found = places.map((place) => ({ place, program: programAt(...place) }))
  const server = found.map(({ program }) => program).find(isMailServer)
  if (server && config.gateway.listen)
    throw new Fault(
      'usage',
      `this node is a gateway, so mail would pass it twice. Take out gateway.listen, or name only Dovecot and the spam filter.`,
    )
  const host =
    config.milter.authserv_id ?? canonicalDomain((await server?.hostName()) ?? hostname()) ?? config.domain
  const sockets = server && choices.sockets ? await planSockets(node, config, server, isNamed) : undefined
  const joining = {
    folder,
    config,
    host,
    milter: sockets?.milter ?? config.milter,
    wantsRecall: choices.recall,
    freePort: freePorts(config),
  }
  const parts = []
  for (const one of found) parts.push({ ...one, ...(await one.program.plan(joining)) })

  const all: Part[] = [...(sockets ? [sockets] : []), ...parts]
  const settings = Object.assign({}, ...all.map((part) => part.settings))
  const toml = await changeOf(folder.configPath, (text) => withSettings(text, settings))
  // A mail server may read its files before it is reloaded, so they come last.
  const edits = [
    ...(await siteFile(toml)),
    ...(sockets?.edits ?? []),
    ...parts.toReversed().flatMap((part) => part.edits),
  ]
  const next =
    toml.after === toml.before
      ? config
      : configIn(
          toml.after,
          folder,
          edits.map(({ path }) => path),
        )
  if (Array.isArray(next))
    throw new Fault(
      'usage',
      next.map(({ setting, problem }) => `${folder.configPath}: ${setting}: ${problem}`).join('\n'),
    )
  return {
    parts,
    host,
    edits,
    folders: all.flatMap((part) => part.folders ?? []).filter(({ path }) => !existsSync(path)),
    restartsNode: edits.some(({ path }) => dirname(path) === folder.path) || toml.after !== toml.before,
    notes: [...notes, ...all.flatMap((part) => part.notes ?? [])],
  }
}
