import { type ComponentChildren, cloneElement, isValidElement, type VNode } from 'preact'

/** Before the @, and before each dot or sign but the last dot, so that ".com" is never left alone. */
const JOINTS = /(?=[@+=_]|\.[^.@]*[.@])/
const LONGEST_WHOLE = 18
/** A longer part might not fit its column, so it may break anywhere. */
const LONGEST_PART = 24

/** Lets each address or name in a plain `<bdi>` break between its parts, and not in the middle of a word. */
export function withBreaks(content: ComponentChildren): ComponentChildren {
  if (Array.isArray(content)) return content.map(withBreaks)
  if (!isValidElement(content)) return content
  const { type, props } = content as VNode<{ class?: string }>
  if (type !== 'bdi' || props.class || typeof props.children !== 'string')
    return cloneElement(content, { children: withBreaks(props.children) })
  const name = props.children
  const parts = (name.length > LONGEST_WHOLE ? name.split(JOINTS) : [name]).map((part, index) => (
    <>
      {index > 0 && <wbr />}
      {part.length > LONGEST_PART ? <span class="long">{part}</span> : part}
    </>
  ))
  return cloneElement(content, { class: 'name' }, parts)
}
