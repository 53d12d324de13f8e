// JSON whose numbers keep their digits. A double would turn 9007199254740993 into ...992.

/** The numbers in the result are of use only to JSON.stringify. */
export function parseExactly(/** @type {string} */ text) {
  return JSON.parse(text, (_, value, context) =>
    (typeof value === "number" && JSON.rawJSON ? JSON.rawJSON(context.source) : value));
}

/** An answer of the API, in which the points' payloads are parsed exactly. */
export function parseAnswer(/** @type {string} */ text) {
  const answer = JSON.parse(text);
  const list = "results" in answer ? "results" : "points";
  if (Array.isArray(answer[list]) && text.includes('"payload"')) {
    /** @type {Point[]} */
    const exact = parseExactly(text)[list];
    exact.forEach(({ payload }, i) => (answer[list][i].payload = payload));
  }
  return answer;
}
