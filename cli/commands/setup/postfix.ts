import { Folder } from '../../../node/folder.ts'
import { readPostfix } from '../../../node/operations/site/postfix-config.ts'
import { type PostfixLines, postfixLines } from '../../../node/operations/site/postfix-lines.ts'

export async function setUpPostfix(conf: string, dir: string): Promise<PostfixLines> {
  const { milter } = await new Folder(dir).config()
  return postfixLines(await readPostfix(conf), milter)
}

/** It begins with an empty line, since it may be appended to a file whose last line has no end. */
export function mainCfText({ lines, notes }: PostfixLines): string {
  const heading = '# From "poebond setup postfix". Each line takes the place of any above that has its name.'
  return ['', heading, ...lines, ...notes.map((one) => `# ${one}`)].join('\n')
}
