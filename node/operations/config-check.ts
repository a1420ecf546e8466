import { messageOf } from '../../base/fault.ts'
import type { ConfigError } from '../config/file.ts'
import type { Folder } from '../folder.ts'
import { Languages } from '../http/languages.ts'
import { readCertificate } from '../mta/gateway/certificate.ts'
import type { Config } from '../settings.ts'

/** The config as a node would run on it, or all that is wrong with it and with the maps, certificate and catalogues that go with it. */
export async function checkWholeConfig(folder: Folder): Promise<Config | ConfigError[]> {
  const written = await folder.checkConfig()
  if (Array.isArray(written)) return written
  const { listen, tls_file: file } = written.gateway
  const languages = new Languages().read({ folder: folder.path, site: written.site }).catch((error) => {
    throw new Error(`: languages: ${messageOf(error)}`)
  })
  const read = await Promise.allSettled([
    folder.withMaps(written),
    listen && readCertificate(folder, file),
    languages,
  ])
  // Each line of such a fault is "poebond.toml: SETTING: PROBLEM."
  const errors = read
    .flatMap((one) => (one.status === 'rejected' ? messageOf(one.reason).split('\n') : []))
    .map((line) => {
      const [, setting = '', ...problem] = line.replace(/\.$/, '').split(': ')
      return { setting, problem: problem.join(': ') }
    })
  return errors.length === 0 && read[0].status === 'fulfilled' ? read[0].value : errors
}
