// Lays out a point's neighbours in a ring round it. Distances in many dimensions are too much alike
// to draw to scale, so only the order round the ring has a meaning: linked nodes lie close.

/** @typedef {{x: number, y: number}} Place in percent of the drawing's width and height */
/** @typedef {{a: number, b: number}} Edge the indices of its nodes */

const CENTRE = { x: 50, y: 50 };
/** With nodes of at most 30% of the width, these keep them apart and inside the drawing. */
const RADIUS = 35;
const CURVATURE = 0.78;
/** How near to the centre the control point of an edge may lie. */
const CLEARANCE = 18;

export function rowsOf(/** @type {number} */ nodes) {
  return Math.max(Math.ceil(nodes / 2), 2);
}

/**
 * Down the right side and up the left. Each node has a row to itself on its side, so labels cannot
 * overlap at any width.
 * @returns {Place[]}
 */
function slots(/** @type {number} */ nodes) {
  const right = Math.ceil(nodes / 2);
  return Array.from({ length: nodes }, (_, i) => {
    const [side, row, rows] = i < right ? [1, i, right] : [-1, i - right, nodes - right];
    const down = side * ((2 * row + 1) / rows - 1);
    // With fewer than three rows, every node is level with some of the centre.
    const fromMiddle = rows > 2 ? down / (1 - 1 / rows) : 0;
    return {
      x: CENTRE.x + side * RADIUS * Math.sqrt(1 - CURVATURE * fromMiddle ** 2),
      y: CENTRE.y + 50 * down,
    };
  });
}

/**
 * A place for each node. Two nodes swap for as long as that shortens the edges.
 * @param {number} nodes
 * @param {Edge[]} edges
 */
export function placeInRing(nodes, edges) {
  const slotOf = Array.from({ length: nodes }, (_, i) => i);
  const length = () => edges.reduce((sum, { a, b }) => {
    const apart = Math.abs(slotOf[a] - slotOf[b]);
    return sum + Math.min(apart, nodes - apart);
  }, 0);
  const swap = (/** @type {number} */ a, /** @type {number} */ b) =>
    ([slotOf[a], slotOf[b]] = [slotOf[b], slotOf[a]]);
  let before;
  let shortest = length();
  do {
    before = shortest;
    for (let a = 0; a < nodes; a++) {
      for (let b = 0; b < a; b++) {
        swap(a, b);
        const swapped = length();
        if (swapped < shortest) shortest = swapped;
        else swap(a, b);
      }
    }
  } while (shortest < before);
  const places = slots(nodes);
  return slotOf.map((slot) => places[slot]);
}

/** An SVG path from the centre. */
export function spokeTo(/** @type {Place} */ { x, y }) {
  return `M${CENTRE.x} ${CENTRE.y}L${x} ${y}`;
}

/**
 * An SVG path that bends inwards, clear of the nodes between its ends. Between opposite nodes it
 * bends aside, or it would lie on their spokes.
 * @param {Place} from
 * @param {Place} to
 */
export function curve(from, to) {
  const [x, y] = [(from.x + to.x) / 2 - CENTRE.x, (from.y + to.y) / 2 - CENTRE.y];
  const middle = Math.hypot(x, y);
  const angle = middle > 1 ? Math.atan2(y, x) : Math.atan2(to.x - from.x, from.y - to.y);
  const reach = Math.max(middle / 2, CLEARANCE);
  const control = `${CENTRE.x + reach * Math.cos(angle)} ${CENTRE.y + reach * Math.sin(angle)}`;
  return `M${from.x} ${from.y}Q${control} ${to.x} ${to.y}`;
}
