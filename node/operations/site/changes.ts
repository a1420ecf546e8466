import { createTwoFilesPatch, FILE_HEADERS_ONLY } from 'diff'

/** A file of another program's configuration, as it is and as it should be. */
export interface FileChange {
  readonly path: string
  readonly before: string
  readonly after: string
}

/** What joins one program to the node. Once the changes are made, planning again gives none. */
export interface Plan {
  readonly changes: readonly FileChange[]
  /** Problems that the changes cannot fix. */
  readonly notes: readonly string[]
}

/** For a person to read, and for `patch -d / -p1`. */
export function asPatch(changes: readonly FileChange[]): string {
  const options = { context: 2, headerOptions: FILE_HEADERS_ONLY }
  return changes
    .map(({ path, before, after }) =>
      createTwoFilesPatch(`a${path}`, `b${path}`, before, after, undefined, undefined, options),
    )
    .join('')
    .replace(/\n$/, '')
}
