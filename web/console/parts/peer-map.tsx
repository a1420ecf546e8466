import type { JSX } from 'preact'
import type { ListedPeer } from '../../../node/operations/peers.ts'
import { useNode } from '../node.ts'
import { counted } from './words.tsx'

const [WIDTH, HEIGHT] = [400, 270]
const RADIUS = { x: 140, y: 92 }
/** Beyond this many, names would run into each other, and are left to the table. */
const MOST_NAMED = 12
const MOST_DRAWN = 120
const LONGEST_NAME = 17
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5))

/** A few peers are placed on a ring. Many are spread evenly along a golden-angle spiral. */
function placeOf(index: number, count: number): { x: number; y: number } {
  const isCrowd = count > MOST_NAMED
  const angle = isCrowd ? index * GOLDEN_ANGLE : (2 * Math.PI * (index + 0.5)) / count - Math.PI / 2
  const reach = isCrowd ? 1.3 * Math.sqrt(0.16 + (0.84 * index) / count) : 1
  return { x: reach * RADIUS.x * Math.cos(angle), y: reach * RADIUS.y * Math.sin(angle) }
}

/** Near the top and the bottom of the ring neighbours are side by side, so their names lean apart. */
function labelAnchor(x: number): { x?: number; 'text-anchor': 'start' | 'middle' | 'end' } {
  if (Math.abs(x) < 1 || Math.abs(x) > RADIUS.x / 2) return { 'text-anchor': 'middle' }
  return x > 0 ? { x: -20, 'text-anchor': 'start' } : { x: 20, 'text-anchor': 'end' }
}

const nameOf = ({ domain, key }: Pick<ListedPeer, 'domain' | 'key'>): string => domain ?? key.slice(0, 12)
const shortened = (name: string): string =>
  name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name
const isBarred = ({ standing }: ListedPeer): boolean => standing === 'convicted' || standing === 'blocked'

/** This node among the ISPs that it knows. It sees its own connections only, so no other line is drawn. */
export function PeerMap(): JSX.Element {
  const { status, peers } = useNode()
  const drawn = peers.slice(0, MOST_DRAWN)
  const isNamed = drawn.length <= MOST_NAMED
  const placed = drawn.map((peer, index) => ({ peer, ...placeOf(index, drawn.length) }))
  const connected = peers.filter(({ hosts }) => hosts > 0).length
  const summary = `${counted(connected, 'ISP')} connected, ${peers.filter(isBarred).length} shut out`
  return (
    <figure class="map">
      <svg viewBox={`${-WIDTH / 2} ${-HEIGHT / 2} ${WIDTH} ${HEIGHT}`} role="img" aria-label="A map of peers">
        {isNamed && <ellipse rx={RADIUS.x} ry={RADIUS.y} />}
        {placed.map(({ peer, x, y }) => peer.hosts > 0 && <line key={peer.key} x2={x} y2={y} />)}
        {placed.map(({ peer, x, y }) => (
          <g
            key={peer.key}
            class={isBarred(peer) ? 'bad' : peer.standing === 'good' ? 'good' : 'warn'}
            transform={`translate(${x} ${y})`}
          >
            <title>{`${nameOf(peer)}: ${peer.standing}, ${counted(peer.hosts, 'host')}`}</title>
            <circle r={isNamed ? 10 : 7} />
            {isBarred(peer) && <path d="M-3.5-3.5l7 7m0-7-7 7" />}
            {isNamed && (
              <text y={y < -1 ? -17 : 27} {...labelAnchor(x)}>
                {shortened(nameOf(peer))}
              </text>
            )}
          </g>
        ))}
        <g class="self">
          <circle r={15} />
          <text y={33} text-anchor="middle">
            {shortened(status.domain)}
          </text>
        </g>
      </svg>
      <figcaption>{summary}</figcaption>
    </figure>
  )
}
