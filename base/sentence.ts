/** A refusal's detail, made to stand alone. One that begins with a name or a setting keeps its spelling. */
export function sentence(detail: string): string {
  return detail.replace(/^[a-z](?=[a-z']* )/, (first) => first.toUpperCase()).replace(/(?<![.?])$/, '.')
}
