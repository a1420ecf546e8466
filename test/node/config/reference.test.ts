import { expect, test } from 'vitest'
import { inline } from '../../../node/config/file.ts'
import { describeSettings } from '../../../node/config/setting.ts'
import { configSchema } from '../../../node/settings.ts'

const INTRODUCTION = `# Configuration

<!-- Made from node/settings.ts. Update it with: npx vitest run test/node/config -u -->

A node reads \`poebond.toml\` in its folder when it starts, and [applies some changes live](service.md#reloading). \`poebond init\` writes one with every setting
as a comment, and \`poebond config check\` reports every error in it. Only \`domain\` is required.
The [glossary](../how-it-works.md#glossary) explains bond, convict and the other terms.

A number may be in quotes, and then grouped or abbreviated: \`"2,500"\`, \`"29.6M"\`. Where a name ends in a unit, another
of the same kind will do: \`hold_hours = "3d"\`, \`max_megabytes = "2GB"\`. Flags and scenario files read numbers the same
way, and a share also as \`0.1%\`, \`1/1000\` or \`1 in 1000\`. \`2.500\` could be two numbers, and is refused as a count.
An address may come with a name, angle brackets or \`mailto:\`. Save the file as UTF-8 or UTF-16.
`

function page() {
  const lines = describeSettings(configSchema).map(
    ({ section, name, about, shown, isDefault }, index, all) => {
      const heading = `\n## ${section ? `[${section}]` : 'At the top'}\n\n| setting | meaning | default |\n| --- | --- | --- |\n`
      const value = `\`${inline(shown)}\``
      const row = `| \`${name}\` | ${about}${isDefault ? '' : ` Example: ${value}`} | ${isDefault ? value : ''} |\n`
      return section === all[index - 1]?.section ? row : heading + row
    },
  )
  return INTRODUCTION + lines.join('')
}

test('the reference page says what the schema says', async () => {
  await expect(page()).toMatchFileSnapshot('../../../docs/operators/configuration.md')
})
