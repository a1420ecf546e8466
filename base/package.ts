/** The folder of the node that the Debian package's service runs. */
export const PACKAGE_FOLDER = '/var/lib/poebond'

/** Where the Debian package has the program. */
export const PACKAGE_HOME = '/usr/lib/poebond'

export const isPackaged = import.meta.url.startsWith(`file://${PACKAGE_HOME}/`)
