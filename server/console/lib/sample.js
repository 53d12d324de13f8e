// A file of drawings made on the spot, for a newcomer with no data at hand.

const SIDE = 24;
const DRAWINGS = 3000;

/** Each corner's distance from the centre, going round. */
const SHAPES = Object.entries({
  triangle: Array(3).fill(1),
  square: Array(4).fill(1),
  circle: Array(24).fill(0.85),
  star: Array(5).fill([1, 0.45]).flat(),
});

/**
 * @param {OffscreenCanvasRenderingContext2D} pen
 * @param {number[]} corners
 * @param {number} size
 * @param {boolean} filled
 */
function draw(pen, corners, size, filled) {
  const [x, y] = [0, 0].map(() => SIDE / 2 + 3 * (Math.random() - 0.5));
  const turn = 2 * Math.PI * Math.random();
  pen.clearRect(0, 0, SIDE, SIDE);
  pen.beginPath();
  corners.forEach((reach, i) => {
    const angle = turn + (2 * Math.PI * i) / corners.length;
    pen.lineTo(x + size * reach * Math.cos(angle), y + size * reach * Math.sin(angle));
  });
  pen.closePath();
  pen.stroke();
  if (filled) pen.fill();
  return [...pen.getImageData(0, 0, SIDE, SIDE).data.filter((_, i) => i % 4 === 3)];
}

export function sampleFile() {
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (
    new OffscreenCanvas(SIDE, SIDE).getContext("2d", { willReadFrequently: true }));
  pen.lineWidth = 1.5;
  const lines = Array.from({ length: DRAWINGS }, (_, i) => {
    const [shape, corners] = SHAPES[i % SHAPES.length];
    const size = 6 + Math.floor(5 * Math.random());
    const filled = Math.random() < 0.5;
    const vector = draw(pen, corners, size, filled);
    return `${JSON.stringify({ id: i, vector, payload: { shape, size, filled } })}\n`;
  });
  return new File(lines, "shapes.ndjson");
}
